//! Serde for the structs that travel between the processes of one estimation.

/// Makes a struct with these fields serializable, as a tuple.
macro_rules! wire {
    ($name:ident $(<$parameter:ident>)? { $($field:ident),* $(,)? }) => {
        #[cfg(feature = "peers")]
        impl$(<$parameter: serde::Serialize>)? serde::Serialize for $name$(<$parameter>)? {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serde::Serialize::serialize(&($(&self.$field,)*), serializer)
            }
        }

        #[cfg(feature = "peers")]
        impl<'de $(, $parameter: serde::Deserialize<'de>)?> serde::Deserialize<'de> for $name$(<$parameter>)? {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let ($($field,)*) = serde::Deserialize::deserialize(deserializer)?;
                Ok($name { $($field),* })
            }
        }
    };
}
pub(crate) use wire;
