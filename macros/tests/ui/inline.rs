modelc_macros::san! {
    mod names;
    place queue, queue;
    activity serve: exp(rate) { in qeue; out 0.5 * 3 * queue; }
}

modelc_macros::san! {
    mod syntax;
    place a
    place b;
}

macro_rules! server {
    ($rate:expr) => {
        modelc_macros::san! {
            mod passed;
            activity serve: exp(2 * $rate) {}
        }
    };
}
server!(1 + speed);

modelc_macros::san! {
    place a;
}

fn main() {}
