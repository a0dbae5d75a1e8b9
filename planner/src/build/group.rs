//! Joins the parts of a group in the order that the cost model finds, filtering as soon as it can.

use std::collections::BTreeMap;

use starfold_storage::term::{Kinds, Tag};

use super::filters::equal_means_same;
use super::ranges::ObjectRange;
use super::{Builder, JoinSpec, Rel, Want};
use crate::algebra::{Group, Pattern, Place, Triple};
use crate::cost::{self, Atom, Estimate, Step};
use crate::plan::{Expr, Function, JoinKind, Op, Var, Vars};
use crate::strategies::components;
use crate::{Result, Strategy};

/// How an atom is joined.
enum Part<'a> {
    /// A triple pattern, its estimate, and the range of objects that filters leave it.
    Triple(&'a Triple, Estimate, Option<ObjectRange>),
    /// A pattern, and its plan on its own.
    Pattern(&'a Pattern, Rel),
    /// The group's triples, as a named strategy evaluates them.
    Planned(Rel),
}

impl Builder<'_> {
    pub(super) fn group(&mut self, group: &Group, want: &Want) -> Result<Rel> {
        if let Some((rewritten, var, value)) = self.equality_as_join(group, want)? {
            let rel = self.group(&rewritten, &want.and(value.var()))?;
            return Ok(if want.vars.contains(&var) { self.add_column(rel, var, value.expr()) } else { rel });
        }
        if let ([], [only]) = (&group.triples[..], &group.others[..]) {
            let rel = self.pattern(
                only,
                &want.and(group.filters.iter().flat_map(Expr::vars)).counting_for(&group.filters),
            )?;
            return group.filters.iter().try_fold(rel, |rel, filter| self.filter(rel, filter));
        }
        if let Some(rel) = self.limited_product(group, want)? {
            return Ok(rel);
        }
        let want = &want.and([]).counting_for(&group.filters);
        let mut filters: Vec<_> = group.filters.iter().map(|filter| (filter, filter.vars())).collect();
        filters.sort_by_key(|(filter, _)| filter.has_exists());
        let (atoms, parts) = self.atoms(group, want)?;
        let covered = |filter: &Expr| {
            parts.iter().any(|part| matches!(part, Part::Triple(.., Some(range)) if range.covers(filter)))
        };
        let filter_vars: Vec<_> =
            filters.iter().filter(|(filter, _)| !covered(filter)).map(|(_, vars)| vars.clone()).collect();
        let mut current = want.seed.as_ref().map(|seed| seed.rel.clone());
        let root =
            group.triples.iter().find_map(|triple| triple.ends[0].var()).filter(|_| self.options.nested);
        let steps =
            cost::cheapest_order(&atoms, current.as_ref().map(|rel| &rel.estimate), &filter_vars, root);

        // How many of the atoms still to come bind each variable.
        let mut pending = BTreeMap::<Var, usize>::new();
        atoms
            .iter()
            .flat_map(|atom| atom.estimate.vars.keys())
            .for_each(|&var| *pending.entry(var).or_default() += 1);
        for Step { atom, sorted_by } in steps {
            let estimate = &atoms[atom].estimate;
            estimate.vars.keys().for_each(|var| _ = pending.entry(*var).and_modify(|count| *count -= 1));
            pending.retain(|_, count| *count > 0);
            let later = |filters: &[(&Expr, Vars)]| {
                want.and(pending.keys().chain(filters.iter().flat_map(|(_, vars)| vars)).copied())
            };
            let (inner, needed) = (JoinSpec::new(JoinKind::Inner), later(&filters));
            let mut rel = match (current, &parts[atom]) {
                (None, Part::Triple(triple, _, Some(range))) => {
                    let mut rel =
                        self.scan_within(triple, estimate, Some(range.var), Some(range.bounds), &needed);
                    for (filter, _) in filters.extract_if(.., |(filter, _)| range.covers(filter)) {
                        rel = self.then(rel, Op::Filter(filter.clone()), 0.0);
                    }
                    rel
                }
                (None, Part::Triple(triple, ..)) => {
                    let rel = self.scan(triple, estimate, sorted_by, &needed);
                    self.with_whole_rows(rel)
                }
                (None, Part::Pattern(_, rel) | Part::Planned(rel)) => rel.clone(),
                (Some(left), Part::Triple(triple, estimate, _)) => {
                    self.attach_triple(left, triple, estimate, inner, &needed)
                }
                (Some(left), Part::Pattern(pattern, rel)) => {
                    self.attach(left, pattern, Some(rel.clone()), inner, &needed)?
                }
                (Some(left), Part::Planned(rel)) => self.join(left, rel.clone(), inner),
            };
            let settled = |(filter, vars): &mut (&Expr, Vars), rel: &Rel| {
                !filter.is_volatile()
                    && vars.iter().all(|&var| rel.estimate.is_certain(var) || !pending.contains_key(&var))
            };
            for (filter, _) in filters.extract_if(.., |filter| settled(filter, &rel)).collect::<Vec<_>>() {
                rel = self.filter(rel, filter)?;
            }
            current = Some(self.narrow(rel, &later(&filters)));
        }
        let rel = current.unwrap_or_else(|| self.values(1, Vec::new()));
        filters.into_iter().try_fold(rel, |rel, (filter, _)| self.filter(rel, filter))
    }

    /// The first solutions of a cross product need no more than as many of each factor.
    fn limited_product(&mut self, group: &Group, want: &Want) -> Result<Option<Rel>> {
        let is_plain = group.others.is_empty() && group.filters.is_empty() && want.seed.is_none();
        let Some(limit) = want.limit.filter(|_| is_plain && self.strategy == Strategy::Auto) else {
            return Ok(None);
        };
        let factors =
            components(&group.triples.iter().map(|triple| triple.vars().collect()).collect::<Vec<_>>());
        let mut product = None;
        for factor in factors.iter().filter(|_| factors.len() > 1) {
            let triples = factor.iter().map(|&index| group.triples[index].clone()).collect();
            let rel = self.group(&Group { triples, ..Group::default() }, want)?;
            let rel = self.slice(rel, 0, Some(limit));
            product = Some(match product {
                Some(left) => self.join(left, rel, JoinSpec::new(JoinKind::Inner)),
                None => rel,
            });
        }
        Ok(product)
    }

    fn atoms<'g>(&mut self, group: &'g Group, want: &Want) -> Result<(Vec<Atom>, Vec<Part<'g>>)> {
        let estimates = cost::estimate_triples(self.symbols.catalog, &group.triples)?;
        let planned = |rel: &Rel, seekable| Atom {
            estimate: rel.estimate.clone(),
            cost: rel.cost,
            seekable,
            seek_weight: 4.0,
            sortable: Vec::new(),
        };
        let mut atoms = Vec::new();
        if self.strategy == Strategy::Auto {
            let mut triples: Vec<_> = group.triples.iter().zip(estimates).collect();
            // Ties are then broken by the data, not by the order of writing.
            triples.sort_by_key(|(triple, _)| triple.predicate.constant());
            for (triple, estimate) in triples {
                let ends: Vec<_> = triple.ends.iter().filter_map(|end| end.var()).collect();
                let range = self.object_range(triple, &estimate, &group.filters)?;
                let filtered = range.as_ref().map_or(&estimate, |range| &range.estimate).clone();
                let (cost, seek_weight) = (filtered.size() + cost::OPERATOR, self.seek_weight(triple));
                let (seekable, sortable) =
                    (ends.iter().copied().collect(), range.as_ref().map_or(ends, |range| vec![range.var]));
                atoms.push((
                    Atom { estimate: filtered, cost, seekable, seek_weight, sortable },
                    Part::Triple(triple, estimate, range),
                ));
            }
        } else if !group.triples.is_empty() {
            let rel = crate::strategies::plan(self, &group.triples, &estimates)?;
            atoms.push((planned(&rel, Vars::new()), Part::Planned(rel)));
        }
        let mut uses = BTreeMap::<Var, usize>::new();
        let possible: Vec<_> = group.others.iter().map(Pattern::possible).collect();
        possible.iter().flatten().for_each(|&var| *uses.entry(var).or_default() += 1);
        let shared = uses.into_iter().filter(|(_, count)| *count > 1).map(|(var, _)| var);
        let needed = want.and(
            shared
                .chain(group.triples.iter().flat_map(Triple::vars))
                .chain(group.filters.iter().flat_map(Expr::vars)),
        );
        for other in &group.others {
            let rel = self.side(other, needed.clone(), want)?;
            atoms.push((planned(&rel, other.seedable()), Part::Pattern(other, rel)));
        }
        Ok(atoms.into_iter().unzip())
    }

    /// Finds a filter that equates a variable of the triples with another or with a constant, and
    /// gives the group with that variable replaced, the variable, and what replaced it.
    fn equality_as_join(&self, group: &Group, want: &Want) -> Result<Option<(Group, Var, Place)>> {
        let place = |expr: &Expr| match *expr {
            Expr::Var(var) => Some(Place::Var(var)),
            Expr::Constant(id) => Some(Place::Constant(id)),
            _ => None,
        };
        for (index, filter) in group.filters.iter().enumerate() {
            let Expr::Call(function @ (Function::Equal | Function::SameTerm), args) = filter else {
                continue;
            };
            let Some((a, b)) = place(&args[0]).zip(place(&args[1])) else { continue };
            let estimates = cost::estimate_triples(self.symbols.catalog, &group.triples)?;
            let kinds = |place| match place {
                Place::Constant(id) => {
                    Some(Kinds::only(if self.symbols.is_iri(id) { Tag::Iri } else { Tag::of(id) }))
                }
                Place::Var(var) => estimates
                    .iter()
                    .filter(|estimate| estimate.has(var))
                    .map(|estimate| estimate.kinds(var))
                    .reduce(Kinds::and),
            };
            let sound = kinds(a)
                .zip(kinds(b))
                .is_some_and(|(a, b)| *function == Function::SameTerm || equal_means_same(a, b));
            let replaceable = |var: &Var| {
                !want.seed_vars().contains(var)
                    && group.triples.iter().all(|triple| triple.graph != Some(*var))
                    && group.others.iter().all(|other| !other.mentioned().contains(var))
                    && group
                        .filters
                        .iter()
                        .all(|filter| !(filter.has_exists() && filter.vars().contains(var)))
            };
            let candidate = |(from, to): (Place, Place)| Some((from.var().filter(replaceable)?, to));
            let Some((var, value)) =
                [(b, a), (a, b)].into_iter().find_map(candidate).filter(|_| sound && a != b)
            else {
                continue;
            };
            let mut rewritten = group.clone();
            rewritten.filters.remove(index);
            for filter in &mut rewritten.filters {
                *filter =
                    filter.substitute(&|other| if other == var { value.expr() } else { Expr::Var(other) });
            }
            let places = rewritten
                .triples
                .iter_mut()
                .flat_map(|triple| triple.ends.iter_mut().chain([&mut triple.predicate]));
            places.filter(|place| **place == Place::Var(var)).for_each(|place| *place = value);
            return Ok(Some((rewritten, var, value)));
        }
        Ok(None)
    }
}
