//! Keeps a graph's K-core, and perhaps its connected parts, in differential dataflow on one thread.
//!
//! Arguments: EDGES K rings|core UPDATES BATCH RESULTS
//!
//! EDGES is a file of little-endian pairs of u32. All but its last UPDATES edges are loaded. Those
//! are then inserted, and removed again, BATCH at a time. After each of the three phases, it prints
//! the seconds that it took, and writes each member and its part's least vertex to RESULTS.PHASE.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::time::Instant;

use differential_dataflow::algorithms::graphs::propagate::propagate_at;
use differential_dataflow::input::Input;
use differential_dataflow::operators::Iterate;
use differential_dataflow::VecCollection;

type Vertex = u32;
type Pairs<'scope> = VecCollection<'scope, u32, (Vertex, Vertex), isize>;

/// Returns each member of the K-core, with its part's least vertex if `rings`, or else with 0.
fn members(edges: Pairs<'_>, k: isize, rings: bool) -> Pairs<'_> {
    let both_ways = edges.flat_map(|(u, v)| [(u, v), (v, u)]);
    let neighbours = both_ways.clone().arrange_by_key();
    let has_enough = move |_: &Vertex, count: &isize| isize::from(*count >= k);
    // Each round keeps the vertices that have K neighbours among those of the round before.
    let core = both_ways.map(|(u, _)| u).threshold(has_enough).iterate(|scope, kept| {
        kept.arrange_by_self()
            .join_core(neighbours.clone().enter(scope), |_, _, v| Some(*v))
            .threshold(has_enough)
    });
    if !rings {
        return core.map(|v| (v, 0));
    }
    let into_core = core.clone().arrange_by_self().join_core(neighbours, |v, _, u| Some((*u, *v)));
    // Low labels spread first, which spares most of the work of higher ones.
    propagate_at(into_core, core.map(|v| (v, v)), |label| u64::from(*label))
}

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = |at: usize| arguments[at].parse::<usize>().expect("a number");
    let (k, rings) = (number(1) as isize, arguments[2] == "rings");
    let (updates, batch, results) = (number(3), number(4), arguments[5].clone());
    let word = |bytes: &[u8]| u32::from_le_bytes(bytes.try_into().expect("four bytes"));
    let edges: Vec<(Vertex, Vertex)> = std::fs::read(&arguments[0])
        .expect("a file of edges")
        .chunks(8)
        .map(|pair| (word(&pair[..4]), word(&pair[4..])))
        .collect();

    timely::execute_directly(move |worker| {
        let changes = Rc::new(RefCell::new(Vec::new()));
        let log = changes.clone();
        let probe = timely::dataflow::ProbeHandle::new();
        let mut input = worker.dataflow::<u32, _, _>(|scope| {
            let (input, edges) = scope.new_collection();
            members(edges, k, rings)
                .consolidate()
                .inspect(move |(member, _, step)| log.borrow_mut().push((*member, *step)))
                .probe_with(&probe);
            input
        });

        let (loaded, changing) = edges.split_at(edges.len() - updates);
        let phases = [(loaded, loaded.len(), 1), (changing, batch, 1), (changing, batch, -1)];
        let mut counts: HashMap<(Vertex, Vertex), isize> = HashMap::new();
        for (phase, (edges, size, step)) in phases.into_iter().enumerate() {
            let start = Instant::now();
            for chunk in edges.chunks(size) {
                chunk.iter().for_each(|edge| input.update(*edge, step));
                input.advance_to(input.time() + 1);
                input.flush();
                worker.step_while(|| probe.less_than(input.time()));
            }
            println!("{}", start.elapsed().as_secs_f64());
            for (member, step) in changes.borrow_mut().drain(..) {
                *counts.entry(member).or_default() += step;
            }
            counts.retain(|_, count| *count != 0);
            let lines: String = counts.keys().map(|(v, part)| format!("{v} {part}\n")).collect();
            std::fs::write(format!("{results}.{phase}"), lines).expect("a place for results");
        }
        let status = std::fs::read_to_string("/proc/self/status").expect("Linux");
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        println!("{}", peak.expect("its peak memory").trim_end_matches("kB").trim());
    });
}
