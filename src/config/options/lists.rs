//! Limits on the items of a list that schemars has no attribute for.

/// Makes the schema of a list of numbers require each to be above zero.
pub fn positive_items(schema: &mut schemars::Schema) {
    if let Some(items) = schema.get_mut("items") {
        items["exclusiveMinimum"] = 0.into();
    }
}
