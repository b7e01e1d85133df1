modelc_macros::san_file!(mod missing, "nowhere.san");
modelc_macros::san_file!(mod misspelt, "../models/misspelt.san");
modelc_macros::san_file!(mod unquoted, net.san);

fn main() {}
