//! The primal-dual method: fill every gainful edge, then send each excess to the deficits along shortest paths.

use super::watch::{Stop, Watch};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

pub struct Problem<'a> {
    pub nodes: usize,
    pub tails: &'a [u32],
    pub heads: &'a [u32],
    pub capacities: &'a [i64],
    pub gains: Option<&'a [i32]>,
    pub supplies: Option<&'a [i64]>,
}

impl Problem<'_> {
    fn gain(&self, edge: usize) -> i32 {
        self.gains.map_or(1, |gains| gains[edge])
    }
}

#[derive(Clone, Copy, Default)]
struct Arc {
    head: usize,
    twin: usize,
    cost: i64,
    room: i64,
}

struct Network {
    first: Vec<usize>,
    arcs: Vec<Arc>,
    backward: Vec<usize>,
    excess: Vec<i64>,
    price: Vec<i64>,
}

impl Network {
    fn new(problem: &Problem) -> Result<Self, Stop> {
        let mut first = vec![0; problem.nodes + 1];
        for &node in problem.tails.iter().chain(problem.heads) {
            first[node as usize + 1] += 1;
        }
        for node in 0..problem.nodes {
            first[node + 1] += first[node];
        }
        let mut next = first.clone();
        let mut arcs = vec![Arc::default(); 2 * problem.tails.len()];
        let mut backward = Vec::new();
        let mut excess: Vec<i128> = (0..problem.nodes)
            .map(|v| problem.supplies.map_or(0, |s| s[v].into()))
            .collect();
        for (edge, &capacity) in problem.capacities.iter().enumerate() {
            let (tail, head) = (problem.tails[edge] as usize, problem.heads[edge] as usize);
            let gain = i64::from(problem.gain(edge));
            let flow = if gain > 0 { capacity } else { 0 };
            let out = next[tail];
            next[tail] += 1;
            let back = next[head];
            next[head] += 1;
            arcs[out] = Arc {
                head,
                twin: back,
                cost: -gain,
                room: capacity - flow,
            };
            arcs[back] = Arc {
                head: tail,
                twin: out,
                cost: gain,
                room: flow,
            };
            backward.push(back);
            excess[tail] -= i128::from(flow);
            excess[head] += i128::from(flow);
        }
        if excess.iter().sum::<i128>() != 0 {
            return Err(Stop::Infeasible);
        }
        if excess.iter().filter(|&&e| e > 0).sum::<i128>() > i64::MAX.into() {
            return Err(Stop::Overflow);
        }
        let excess = excess.iter().map(|&e| e as i64).collect();
        Ok(Self {
            first,
            arcs,
            backward,
            excess,
            price: vec![0; problem.nodes],
        })
    }

    fn waiting(&self) -> i64 {
        self.excess.iter().filter(|&&e| e > 0).sum()
    }

    /// Raises prices by the distance to a deficit, up to that of the nearest or the farthest excess.
    fn raise(&mut self, nearest: bool, watch: &mut Watch) -> Result<i64, Stop> {
        let mut distance: Vec<i64> = self
            .excess
            .iter()
            .map(|&e| if e < 0 { 0 } else { i64::MAX })
            .collect();
        let mut heap: BinaryHeap<_> = (0..distance.len())
            .filter(|&v| distance[v] == 0)
            .map(|v| Reverse((0, v)))
            .collect();
        let mut wanted = if nearest {
            1
        } else {
            self.excess.iter().filter(|&&e| e > 0).count()
        };
        while let Some(Reverse((reach, node))) = heap.pop() {
            if reach > distance[node] {
                continue;
            }
            wanted -= usize::from(self.excess[node] > 0);
            if wanted == 0 {
                self.price
                    .iter_mut()
                    .zip(distance)
                    .for_each(|(p, d)| *p += d.min(reach));
                return Ok(reach);
            }
            watch.spend(self.first[node + 1] - self.first[node])?;
            for arc in &self.arcs[self.first[node]..self.first[node + 1]] {
                let via = reach - arc.cost + self.price[node] - self.price[arc.head];
                if via < distance[arc.head] && self.arcs[arc.twin].room > 0 {
                    distance[arc.head] = via;
                    heap.push(Reverse((via, arc.head)));
                }
            }
        }
        Err(Stop::Infeasible)
    }

    /// Push-relabel on the arcs of zero reduced cost.
    fn route(&mut self, watch: &mut Watch) -> Result<(), Stop> {
        let nodes = self.excess.len();
        loop {
            let mut label: Vec<usize> = self
                .excess
                .iter()
                .map(|&e| if e < 0 { 0 } else { nodes })
                .collect();
            let mut queue: VecDeque<_> = (0..nodes).filter(|&v| label[v] == 0).collect();
            let mut active = VecDeque::new();
            while let Some(node) = queue.pop_front() {
                watch.spend(self.first[node + 1] - self.first[node])?;
                for arc in &self.arcs[self.first[node]..self.first[node + 1]] {
                    if label[arc.head] == nodes
                        && self.price[node] == arc.cost + self.price[arc.head]
                        && self.arcs[arc.twin].room > 0
                    {
                        label[arc.head] = label[node] + 1;
                        queue.push_back(arc.head);
                        if self.excess[arc.head] > 0 {
                            active.push_front(arc.head);
                        }
                    }
                }
            }
            if active.is_empty() {
                return Ok(());
            }
            let mut work = 0;
            while work <= self.arcs.len()
                && let Some(node) = active.pop_front()
            {
                let mut lowest = nodes;
                for index in self.first[node]..self.first[node + 1] {
                    let arc = self.arcs[index];
                    work += 1;
                    if arc.room == 0 || self.price[node] != arc.cost + self.price[arc.head] {
                        continue;
                    }
                    if label[arc.head] >= label[node] {
                        lowest = lowest.min(label[arc.head] + 1);
                        continue;
                    }
                    let amount = arc.room.min(self.excess[node]);
                    self.arcs[index].room -= amount;
                    self.arcs[arc.twin].room += amount;
                    self.excess[node] -= amount;
                    self.excess[arc.head] += amount;
                    if (1..=amount).contains(&self.excess[arc.head]) {
                        active.push_back(arc.head);
                    }
                    if self.excess[node] == 0 {
                        break;
                    }
                }
                if self.excess[node] > 0 {
                    label[node] = lowest;
                    if lowest < nodes {
                        active.push_back(node);
                    }
                }
            }
        }
    }
}

pub fn best_flow(problem: &Problem, watch: &mut Watch) -> Result<(Vec<i64>, Vec<i64>), Stop> {
    let mut network = Network::new(problem)?;
    while network.waiting() > 0 {
        network.raise(false, watch)?;
        network.route(watch)?;
    }
    let mut flow: Vec<i64> = network
        .backward
        .iter()
        .map(|&arc| network.arcs[arc].room)
        .collect();
    let key = |&edge: &usize| (problem.tails[edge], problem.heads[edge], problem.gain(edge));
    let mut order: Vec<usize> = (0..flow.len()).collect();
    order.sort_by_key(key);
    for parallel in order.chunk_by(|a, b| key(a) == key(b)) {
        let mut left: i128 = parallel.iter().map(|&edge| i128::from(flow[edge])).sum();
        for &edge in parallel {
            flow[edge] = left.min(problem.capacities[edge].into()) as i64;
            left -= i128::from(flow[edge]);
        }
    }
    Ok((flow, network.price.iter().map(|price| -price).collect()))
}

pub fn fund_segments(problem: &Problem, watch: &mut Watch) -> Result<(Vec<i64>, Vec<i64>), Stop> {
    let mut network = Network::new(problem)?;
    let (mut lengths, mut amounts, mut length) = (Vec::new(), Vec::new(), 0);
    while let before @ 1.. = network.waiting() {
        length += network.raise(true, watch)?;
        network.route(watch)?;
        lengths.push(length);
        amounts.push(before - network.waiting());
    }
    Ok((lengths, amounts))
}
