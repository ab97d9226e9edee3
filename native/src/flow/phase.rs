//! One phase: raise the potentials, then route what can move over the tight edges.

use super::compact::Compactor;
use super::leap::Fill;
use super::lists::select;
use super::maxflow::MaxFlow;
use super::network::Network;
use super::problem::Solution;
use super::raise::Search;
use super::watch::{Stop, Watch};

/// A phase in place is cheap, so its flow soon leaves the last few nodes to the next.
const PATIENCE: usize = 10;

pub struct Phases {
    net: Network,
    /// The total excess, which equals the total deficit.
    pub imbalance: i64,
    /// The nodes that are out of balance.
    uneven: Vec<u32>,
    search: Search,
    flow: MaxFlow,
    compactor: Compactor,
    /// The sign for which the last flow left its search as the next one would begin, or 0.
    searched: i64,
}

impl Phases {
    pub fn new(net: Network) -> Self {
        let mut phases = Self {
            compactor: Compactor::default(),
            net,
            imbalance: 0,
            uneven: Vec::new(),
            search: Search::default(),
            flow: MaxFlow::default(),
            searched: 0,
        };
        phases.tally();
        phases
    }

    pub fn into_solution(self) -> Solution {
        drop((self.search, self.flow, self.compactor));
        self.net.into_solution()
    }

    /// By how many the nodes with an excess outnumber those with a deficit.
    pub fn lean(&self) -> i64 {
        self.amounts().map(i64::signum).sum()
    }

    /// Moves the imbalances of one sign, having raised until `wanted` of them can. Returns by how much.
    pub fn run<const SIGN: i64>(&mut self, wanted: i64, watch: &mut Watch) -> Result<i64, Stop> {
        let Self {
            net, uneven, flow, ..
        } = self;
        if net.grouped && self.searched != SIGN {
            flow.flood.clear(net.graph.nodes(), SIGN);
        }
        let reach = self
            .search
            .raise::<SIGN>(net, uneven, wanted, &mut flow.flood, watch)?;
        if net.grouped {
            self.searched =
                SIGN * i64::from(flow.run::<SIGN>(&mut net.graph, uneven, PATIENCE, watch)?);
        } else {
            self.compactor.route::<SIGN>(net, flow, watch)?;
        }
        self.tally();
        Ok(reach)
    }

    pub fn leap(&mut self, kind: (i64, Fill), watch: &mut Watch) -> Result<(), Stop> {
        // Phases that call for a leap change few edges each, so they are best run in place.
        if !self.net.grouped {
            self.compactor = Compactor::default();
            self.net.group();
        }
        self.search
            .leap(&mut self.net, &self.uneven, self.imbalance, kind, watch)?;
        self.searched = 0;
        self.tally();
        Ok(())
    }

    fn tally(&mut self) {
        let excess = &self.net.graph.excess[..];
        select(&mut self.uneven, excess.len(), |node| excess[node] != 0);
        self.imbalance = self.amounts().map(|amount| amount.max(0)).sum();
    }

    fn amounts(&self) -> impl Iterator<Item = i64> {
        self.uneven
            .iter()
            .map(|&node| self.net.graph.excess[node as usize])
    }
}
