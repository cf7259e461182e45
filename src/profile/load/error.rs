//! What can be wrong in a profile, beyond what can be wrong in any file.

use thiserror::Error;

use crate::document::{Hint, quoted};
use crate::modbus::Table;
use crate::quantity::{Measurement, Quantity, Scale};
use crate::text::{fit, printable};

const NAME_COLUMNS: usize = 60;

#[derive(Debug, Clone, PartialEq, Error)]
pub enum ProfileError {
    // The files.
    #[error("{}", tr!("profile.no_profile", name = fit(name, NAME_COLUMNS), hint = hint))]
    NoSuchProfile { name: String, hint: Hint },
    #[error("{}", tr!("profile.cycle", file = file))]
    ExtendsItself { file: String },
    #[error("{}", tr!("profile.too_deep", most = most))]
    ExtendsTooDeep { most: usize },
    #[error("{}", tr!("profile.too_many", what = tables, most = most))]
    TooMany { tables: &'static str, most: usize },
    #[error("{}", tr!("profile.assumes_nothing", key = key))]
    NoteOnNothing { key: String },

    // Blocks and points.
    #[error("{}", tr!("profile.overlap", name = block, other = other))]
    BlocksOverlap { block: String, other: String },
    #[error("{}", tr!("profile.beyond_a_frame"))]
    BeyondAFrame,
    #[error("{}", tr!("profile.bad_name", name = printable(name)))]
    BadPointName { name: String },
    #[error("{}", tr!("profile.same_name", name = name))]
    RepeatedPointName { name: String },
    #[error("{}", tr!("profile.outside_blocks", name = point, table = table.name(), address = address))]
    OutsideBlocks { point: String, table: Table, address: u64 },
    #[error("{}", tr!("profile.cannot_be_written"))]
    CannotBeWritten,
    #[error("{}", tr!("profile.want_bits", last = last))]
    NotBits { last: u32 },
    #[error("{}", tr!("profile.integers_only"))]
    BitsOfANonInteger,
    #[error("{}", tr!("profile.code_too_large", bits = bits))]
    CodeTooLarge { bits: u32 },
    #[error("{}", tr!("profile.not_a_unit"))]
    NotAUnit,
    #[error("{}", tr!("profile.misspelt_unit", written = written, meant = meant, label = as_label(*written)))]
    MisspeltUnit { written: Scale, meant: Scale },
    #[error("{}", tr!("profile.not_items"))]
    NotItems,
    #[error("{}", tr!("profile.not_an_item", name = point, words = words, item_words = item_words))]
    NotAnItem { point: String, words: u16, item_words: u16 },
    #[error("{}", tr!("profile.not_a_reading"))]
    NotAReading,
    #[error("{}", tr!("profile.qualified_by_text"))]
    QualifiedByText,
    #[error("{}", tr!("profile.zero_scale"))]
    ZeroScale,
    #[error("{}", tr!("slip.declared_later"))]
    DeclaredLater,
    #[error("{}", tr!("plan.min_above_max", low = "min", min = min, high = "max", max = max))]
    MinAboveMax { min: Quantity, max: Quantity },

    // Commands.
    #[error("{}", tr!("profile.broadcast_start"))]
    BroadcastStartOrStop,
    #[error("{}", tr!("profile.field_outside", name = point))]
    FieldOutsideCommand { point: String },
    #[error("{}", tr!("profile.needs_switch"))]
    EnergizesWithoutASwitch,
    #[error("{}", tr!("profile.turns_a_switch"))]
    TurnsASwitchOn,
    #[error("{}", tr!("profile.not_one_coil"))]
    NotOneCoil,
    #[error("{}", tr!("danger.stop_turns_a_switch_on"))]
    StopTurnsASwitchOn,
    #[error("{}", tr!("profile.standard_function"))]
    StandardFunction,

    // The tester and its tests.
    #[error("{}", tr!("profile.one_layout"))]
    MixedLayouts,
    #[error("{}", tr!("slip.only_ready", ready = ready))]
    OnlyReady { ready: String },
    #[error("{}", tr!("tester.beside", other = other))]
    CannotStandBeside { other: &'static str },
    #[error("{}", tr!("tester.states_beside", other = other))]
    StatesBeside { other: &'static str },
    #[error("{}", tr!("tester.needs_key", other = other))]
    NeedsKey { other: &'static str },
    #[error("{}", tr!("tester.gap_would_count"))]
    GapWouldCount,
    #[error("{}", tr!("tester.never_written"))]
    NeverWritten,
    #[error("{}", tr!("tester.not_a_counter", name = point))]
    NotACounter { point: String },
    #[error("{}", tr!("file.want_integer", min = format!("{least} %"), max = "100 %"))]
    NotAShare { least: u8 },
    #[error("{}", tr!("profile.needs_default", name = point))]
    NeedsDefault { point: String },
    #[error("{}", tr!("profile.no_such_verdict", name = name))]
    NoSuchVerdict { name: String },
    #[error("{}", tr!("profile.needs_value", name = point, value = value))]
    NeedsValue { point: String, value: &'static str },
    #[error("{}", tr!("profile.read_only", name = point))]
    ReadOnly { point: String },
    #[error("{}", tr!("profile.misspelt_measurement", name = name, meant = meant.name()))]
    MisspeltMeasurement { name: String, meant: Measurement },
    #[error("{}", tr!("profile.not_a_measurement"))]
    NotAMeasurement,
    #[error("{}", tr!("profile.wrong_unit", name = point, measurement = measurement.name()))]
    WrongUnit { point: String, measurement: Measurement },
}

/// The value of `unit` that is taken as it is written.
pub fn as_label(written: impl ToString) -> String {
    format!("{{ label = {} }}", quoted(&written.to_string()))
}
