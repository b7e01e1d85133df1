//! Events per second under criterion, for following one change against a saved baseline.

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use modelc_benches::{EXAMPLES, SHAPES, peer, seconds_per_event};

fn events(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("events");
    group.sample_size(10).throughput(Throughput::Elements(peer::events(1)));
    group.bench_function("rebop vilar", |bencher| bencher.iter(|| peer::run(1)));
    for workload in EXAMPLES.iter().chain(SHAPES) {
        let options = workload.options();
        group.bench_function(
            format!("{} {}", workload.name, workload.parameters).trim(),
            |bencher| {
                // Each iteration stands for as many events as rebop's, so that the rows compare.
                bencher.iter_custom(|iterations| {
                    let each = seconds_per_event(&workload.run(&options));
                    std::time::Duration::from_secs_f64(each * (iterations * peer::events(1)) as f64)
                });
            },
        );
    }
    group.finish();
}

criterion_group!(benches, events);
criterion_main!(benches);
