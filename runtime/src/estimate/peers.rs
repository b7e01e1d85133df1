//! Processes that make one estimation together, and the messages in which they exchange results.
//!
//! Every process runs the same driver. Each does its share of a round's tasks and then learns all
//! their outputs, so all take the same decisions, and they are those of a single process.
//!
//! Without the feature `peers` there are no other processes, and nothing needs serde.

pub(crate) use self::message::{Wire, share};
#[cfg(feature = "mpi")]
pub(crate) use self::message::{decode, encode};
use crate::report::error::Error;

pub trait Peers: Sync {
    /// This process's number, from 0.
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Gives `message` to all, and gets everyone's by rank. Only the driver's thread calls it.
    fn exchange(&self, message: &[u8]) -> Vec<Vec<u8>>;

    /// Ends all the processes, which could no longer agree.
    fn abort(&self, error: Error) -> !;
}

#[cfg(feature = "peers")]
mod message {
    use serde::de::DeserializeOwned;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::Peers;
    use crate::estimate::meter::{Stop, Work};
    use crate::interface::accumulator::{Evidence, Lowest, Sightings};
    use crate::interface::fault::{Cause, Fault};
    use crate::interface::wire;
    use crate::report::error::Error;

    /// A value that travels between copies of one program. Numbers arrive bit for bit.
    pub trait Wire: Serialize + DeserializeOwned {}

    impl<T: Serialize + DeserializeOwned> Wire for T {}

    pub fn encode(value: &impl Wire) -> Vec<u8> {
        postcard::to_stdvec(value).expect("every sequence knows its length")
    }

    /// The value in a message from `rank`, which must hold just that.
    pub fn decode<T: Wire>(message: &[u8], rank: usize) -> Result<T, Error> {
        let problem = match postcard::take_from_bytes(message) {
            Ok((value, [])) => return Ok(value),
            Ok(_) => "too long",
            Err(postcard::Error::DeserializeUnexpectedEnd) => "too short",
            Err(_) => "malformed",
        };
        Err(Error::other(format!(
            "a message from rank {rank} is {problem}\n\
             help: every rank must run the same binary with the same options"
        )))
    }

    /// Everyone's value, by rank.
    pub fn share<T: Wire>(peers: &dyn Peers, value: &T) -> Vec<T> {
        let messages = peers.exchange(&encode(value));
        let values = messages.iter().enumerate().map(|(rank, message)| decode(message, rank));
        values.collect::<Result<_, _>>().unwrap_or_else(|error| peers.abort(error))
    }

    wire!(Work { events, runs, checks, scheduled, looked_at });
    wire!(Evidence { steps, inspections, time, has_chosen });
    wire!(Sightings {
        trials,
        rate,
        instances,
        chance,
        choices,
        clocks,
        delay,
        age,
        fastest,
        oldest,
        slowest,
        unlikeliest
    });
    wire!(Lowest { order, sum, count });

    /// A fault travels as a mere sign. Its message follows from the process that met it.
    #[derive(Serialize, Deserialize)]
    #[serde(remote = "Stop")]
    enum Sign {
        Fault(#[serde(skip, default = "some_fault")] Fault),
        Long,
        Cut(u64),
    }

    fn some_fault() -> Fault {
        Fault::without_site(Cause::AssertFailed)
    }

    impl Serialize for Stop {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            Sign::serialize(self, serializer)
        }
    }

    impl<'de> Deserialize<'de> for Stop {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Stop, D::Error> {
            Sign::deserialize(deserializer)
        }
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        #[test]
        fn a_message_of_the_wrong_length_is_an_error() {
            type Sample = (Vec<f64>, Option<u64>, String);
            let sample: Sample = (vec![0.1, f64::INFINITY], Some(0), "é".into());
            let mut message = encode(&sample);
            assert_eq!(decode(&message, 3), Ok(sample));
            let error = |message: &[u8]| decode::<Sample>(message, 3).unwrap_err().to_string();
            for length in 0..message.len() {
                assert!(error(&message[..length]).contains("rank 3 is too short"));
            }
            message.push(0);
            assert!(error(&message).contains("too long"));
        }
    }
}

#[cfg(not(feature = "peers"))]
mod message {
    pub trait Wire {}

    impl<T> Wire for T {}

    pub fn share<T: Wire>(peers: &dyn super::Peers, _: &T) -> Vec<T> {
        peers.abort(super::Error::other("this build lacks the feature `peers`"))
    }
}
