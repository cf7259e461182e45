//! The faults that can be injected, and when each strikes.

use std::str::FromStr;

use fastrand::Rng;

use strum::VariantArray;

use crate::text::{list, printable};

/// What each does is in `assets/text/simulator.toml`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::EnumString, strum::IntoStaticStr, VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum Kind {
    Echo,
    NoiseBefore,
    NoiseAfter,
    Pieces,
    Late,
    Duplicate,
    Stray,
    Flip,
    Cut,
    Silence,
    Exception,
    Hole,
    Dead,
    Unplug,
    LostStartReply,
    IgnoreStart,
    SlowStart,
    LowOutput,
    IgnoreStop,
    EarlyStop,
    Restart,
    FalsePass,
    Nan,
    OverRange,
    NoRatio,
    UnknownStatus,
    UnknownVerdict,
    DropSetting,
    AutoRange,
    Flicker,
    SingleReads,
}

impl Kind {
    pub fn name(self) -> &'static str {
        self.into()
    }

    /// The N of `KIND:N` when none is given.
    pub fn default_every(self) -> u32 {
        match self {
            Self::IgnoreStop => 2,
            Self::Duplicate | Self::Stray => 5,
            Self::Flip | Self::Cut | Self::Silence => 7,
            Self::Late | Self::Exception => 10,
            Self::Dead => 100,
            Self::Unplug => 200,
            _ => 1,
        }
    }

    /// Whether it strikes at the line or the adapter, and so at any instrument alike.
    pub fn is_of_the_line(self) -> bool {
        let of_replies = [Self::NoiseBefore, Self::NoiseAfter, Self::Pieces, Self::Late, Self::Duplicate, Self::Stray];
        let others = [Self::Echo, Self::Flip, Self::Cut, Self::Silence, Self::Exception, Self::Dead, Self::Unplug];
        of_replies.contains(&self) || others.contains(&self)
    }

    /// One line, in the current language.
    pub fn description(self) -> String {
        tr!(&format!("injected.{}", self.name()))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Rate {
    Every(u32),
    #[cfg(test)]
    Chance(f64),
}

/// A fault, how often it strikes, and at which instrument if not at all of them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Injection {
    kind: Kind,
    rate: Rate,
    address: Option<u8>,
}

impl Injection {
    /// Strikes at every `nth` opportunity, which each instrument counts for itself.
    /// [`Kind::IgnoreStop`] strikes `nth` times in a row and then lets one stop through.
    pub fn every(kind: Kind, nth: u32) -> Self {
        Self { kind, rate: Rate::Every(nth), address: None }
    }

    pub fn kind(self) -> Kind {
        self.kind
    }

    /// Strikes each opportunity with this probability, drawn from the bus's seed.
    #[cfg(test)]
    pub fn random(kind: Kind, probability: f64) -> Self {
        Self { kind, rate: Rate::Chance(probability), address: None }
    }

    /// Spares the other instruments. Echo and unplug belong to the adapter, and spare none.
    #[cfg(test)]
    pub fn at(self, address: u8) -> Self {
        Self { address: Some(address), ..self }
    }
}

/// Why text is not `KIND` or `KIND:N`.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadInjection {
    #[error("{}", tr!("simulator.unknown_fault", text = printable(name), kinds = kind_names()))]
    UnknownKind { name: String },
    #[error("{}", tr!("simulator.bad_rate", text = printable(typed), kind = kind.name()))]
    BadRate { typed: String, kind: Kind },
}

fn kind_names() -> String {
    list(Kind::VARIANTS.iter().map(|kind| kind.name()))
}

fn parse_kind(name: &str) -> Result<Kind, BadInjection> {
    name.parse().map_err(|_| BadInjection::UnknownKind { name: name.into() })
}

/// `KIND` or `KIND:N`.
impl FromStr for Injection {
    type Err = BadInjection;

    fn from_str(text: &str) -> Result<Self, BadInjection> {
        let Some((name, nth)) = text.split_once(':') else {
            let kind = parse_kind(text)?;
            return Ok(Self::every(kind, kind.default_every()));
        };
        let kind = parse_kind(name)?;
        match nth.parse() {
            Ok(nth @ 1..) => Ok(Self::every(kind, nth)),
            _ => Err(BadInjection::BadRate { typed: text.into(), kind }),
        }
    }
}

struct Armed {
    fault: Injection,
    opportunities: u64,
}

impl Armed {
    fn new(fault: Injection) -> Self {
        Self { fault, opportunities: 0 }
    }

    /// `address` is `None` at the adapter, which no aim spares.
    fn applies_to(&self, kind: Kind, address: Option<u8>) -> bool {
        match (self.fault.address, address) {
            (Some(aim), Some(here)) if aim != here => false,
            _ => self.fault.kind == kind,
        }
    }
}

/// The faults of one instrument or of the adapter, and its random numbers.
pub struct Injector {
    armed: Vec<Armed>,
    pub rng: Rng,
}

impl Injector {
    pub fn new(rng: Rng) -> Self {
        Self { armed: Vec::new(), rng }
    }

    /// Replaces any fault of the same kind and aim.
    pub fn arm(&mut self, fault: Injection) {
        self.armed.retain(|old| old.fault.kind != fault.kind || old.fault.address != fault.address);
        self.armed.push(Armed::new(fault));
    }

    /// The same faults, counted afresh, for another instrument.
    pub fn fork(&mut self) -> Self {
        Self { armed: self.armed.iter().map(|armed| Armed::new(armed.fault)).collect(), rng: self.rng.fork() }
    }

    #[cfg(test)]
    pub fn clear(&mut self) {
        self.armed.clear();
    }

    /// Counts one opportunity for `kind` at an instrument or, with no `address`, the adapter, and says whether it strikes.
    pub fn strikes(&mut self, kind: Kind, address: Option<u8>) -> bool {
        let mut struck = false;
        for armed in &mut self.armed {
            if !armed.applies_to(kind, address) {
                continue;
            }
            armed.opportunities += 1;
            struck |= match armed.fault.rate {
                Rate::Every(nth) if kind == Kind::IgnoreStop => !armed.opportunities.is_multiple_of(u64::from(nth) + 1),
                Rate::Every(nth) => armed.opportunities.is_multiple_of(nth.into()),
                #[cfg(test)]
                Rate::Chance(probability) => self.rng.f64() < probability,
            };
        }
        struck
    }
}
