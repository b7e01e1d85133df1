//! Copying into the buffers that a value already has. Each replication starts as a copy, and for a
//! short one, allocating afresh would cost more than its events.

/// Implements `Clone` with a `clone_from` that goes field by field, as the derived one does not.
/// After `unless`, a method of the source says that there is nothing to copy.
macro_rules! clone_in_place {
    ($([$($generics:tt)*])? $type:path: $($field:ident),+ $(; unless $is_idle:ident)?) => {
        impl $(<$($generics)*>)? Clone for $type {
            fn clone(&self) -> Self {
                Self { $($field: self.$field.clone()),+ }
            }

            fn clone_from(&mut self, source: &Self) {
                $(if source.$is_idle() {
                    return;
                })?
                $(self.$field.clone_from(&source.$field);)+
            }
        }
    };
}

pub(crate) use clone_in_place;
