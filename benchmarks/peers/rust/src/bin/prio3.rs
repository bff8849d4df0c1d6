//! `prio3 BUCKETS REPORTS`: Prio3Histogram with two aggregators.
//!
//! It prints, for one report: the microseconds that both aggregators take to verify and add it,
//! the bytes that the client uploads, and the bytes that the aggregators exchange. In Prio's
//! favour, it leaves out DAP's encryption, parsing, storage and network, and any noise.

use augshuffle_peers::microseconds;
use prio::codec::Encode;
use prio::vdaf::prio3::{Prio3Histogram, optimal_chunk_length};
use prio::vdaf::{Aggregatable, Aggregator, Client, Collector, VerifyTransition};

const CONTEXT: &[u8] = b"benchmark";
const VERIFY_KEY: [u8; 32] = [7; 32];

fn size(message: &impl Encode) -> usize {
    message.encoded_len().unwrap()
}

fn main() {
    let numbers: Vec<usize> = std::env::args()
        .skip(1)
        .flat_map(|text| text.parse())
        .collect();
    let [buckets, count] = numbers[..] else {
        panic!("usage: prio3 BUCKETS REPORTS");
    };
    let vdaf = Prio3Histogram::new_histogram(2, buckets, optimal_chunk_length(buckets)).unwrap();
    let reports: Vec<_> = (0..count)
        .map(|number| {
            let nonce = (number as u128).to_be_bytes();
            let (public, inputs) = vdaf.shard(CONTEXT, &(number % buckets), &nonce).unwrap();
            (nonce, public, inputs)
        })
        .collect();

    let mut sums = [vdaf.aggregate_init(&()), vdaf.aggregate_init(&())];
    let (mut waiting, mut exchanged) = (reports.iter(), 0);
    let time = microseconds(count, || {
        let (nonce, public, inputs) = waiting.next().unwrap();
        let (states, shares): (Vec<_>, Vec<_>) = (0..2)
            .map(|id| vdaf.verify_init(&VERIFY_KEY, CONTEXT, id, &(), nonce, public, &inputs[id]))
            .map(Result::unwrap)
            .unzip();
        let leaders_share = size(&shares[0]);
        let message = vdaf
            .verifier_shares_to_message(CONTEXT, &(), shares)
            .unwrap();
        exchanged = size(public) + size(&inputs[1]) + leaders_share + size(&message);
        for (state, sum) in states.into_iter().zip(&mut sums) {
            match vdaf.verify_next(CONTEXT, state, message.clone()).unwrap() {
                VerifyTransition::Finish(output) => sum.accumulate(&output).unwrap(),
                VerifyTransition::Continue(..) => unreachable!("Prio3 has one round"),
            }
        }
    });

    let mut truth = vec![0; buckets];
    (0..count).for_each(|number| truth[number % buckets] += 1);
    assert_eq!(vdaf.unshard(&(), sums, count).unwrap(), truth);
    let (_, public, inputs) = &reports[0];
    let uploaded = size(public) + inputs.iter().map(size).sum::<usize>();
    println!("{time} {uploaded} {exchanged}");
}
