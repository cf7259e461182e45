//! Where a scan looks, and in what order.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use super::Options;
use crate::line::Settings;
use crate::modbus::{Address, Character, Framing};
use crate::profile::Profile;

/// Somewhere an instrument may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Spot {
    pub baud: u32,
    pub character: Character,
    pub address: u8,
    pub framing: Framing,
}

impl Spot {
    pub fn rate(self) -> Settings {
        Settings { character: self.character, ..Settings::plain(self.baud) }
    }

    /// Whether the instrument can be set to be here.
    pub fn suits(self, profile: &Profile) -> bool {
        profile.line.framing == self.framing && self.address <= profile.line.max_address
    }

    /// Whether the instrument could be here with its factory address, at one of its rates or one that the user gave.
    pub fn is_usual_for(self, profile: &Profile, options: &Options) -> bool {
        let is_usual_rate = profile.line.bauds.contains(&self.baud) || !options.bauds.is_empty();
        self.suits(profile) && profile.line.address.0 == self.address && is_usual_rate
    }

    /// Whether another instrument may be here, now that one has answered at `found`.
    pub fn is_still_worth_trying(self, found: Self, options: &Options) -> bool {
        // An instrument whose framing has no address has its port to itself.
        let can_share_the_line = self.framing == Framing::Rtu && found.framing == Framing::Rtu;
        // A virtual port answers at every rate, so an address is found only once.
        let is_new_address = self.address != found.address;
        can_share_the_line && is_new_address && (self.rate() == found.rate() || options.every_rate)
    }
}

/// Each round goes through every rate before the next begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Round {
    FirstAddress,
    NextThree,
    TheRest,
}

impl Round {
    /// For the address at this place in the list, from 0.
    fn of(place: usize) -> Self {
        match place {
            0 => Self::FirstAddress,
            1..=3 => Self::NextThree,
            _ => Self::TheRest,
        }
    }
}

/// Every spot to try, the likeliest first.
pub fn likeliest_first(profiles: &[Arc<Profile>], options: &Options) -> VecDeque<Spot> {
    let mut addresses: BTreeSet<u8> = options.addresses.iter().copied().collect();
    addresses.remove(&Address::BROADCAST.0);
    let mut spots = Vec::new();
    for Settings { baud, character, .. } in settings_to_try(profiles, options) {
        for (place, &address) in addresses.iter().enumerate() {
            spots.push((Round::of(place), Spot { baud, character, address, framing: Framing::Rtu }));
        }
        // The other framing has no address to search.
        for profile in profiles.iter().filter(|profile| profile.line.framing != Framing::Rtu) {
            let spot = Spot { baud, character, address: profile.line.address.0, framing: profile.line.framing };
            if spot.is_usual_for(profile, options) && !spots.contains(&(Round::FirstAddress, spot)) {
                spots.push((Round::FirstAddress, spot));
            }
        }
    }
    spots.sort_by_key(|&(round, _)| round);
    spots.into_iter().map(|(_, spot)| spot).collect()
}

/// The likeliest parity and stop bits at every rate, and then each profile's own at its own rates.
fn settings_to_try(profiles: &[Arc<Profile>], options: &Options) -> Vec<Settings> {
    let likeliest = options.likeliest.with(options.parity, options.stop_bits);
    let mut own = Vec::new();
    for profile in profiles {
        let character = profile.line.character().with(options.parity, options.stop_bits);
        for baud in rates(std::slice::from_ref(profile), options) {
            let settings = Settings { character, ..Settings::plain(baud) };
            if character != likeliest && !own.contains(&settings) {
                own.push(settings);
            }
        }
    }
    let at_every_rate = rates(profiles, options).into_iter().map(Settings::plain);
    at_every_rate.map(|plain| Settings { character: likeliest, ..plain }).chain(own).collect()
}

/// The rates that the user gave, or else the profiles'. Each comes once.
fn rates(profiles: &[Arc<Profile>], options: &Options) -> Vec<u32> {
    let mut rates = if options.bauds.is_empty() { listed_rates(profiles) } else { options.bauds.clone() };
    let mut seen = BTreeSet::new();
    rates.retain(|&baud| seen.insert(baud));
    rates
}

/// Every profile's first rate, which is its default, then every profile's second, and so on.
fn listed_rates(profiles: &[Arc<Profile>]) -> Vec<u32> {
    let mut listed = Vec::new();
    for profile in profiles {
        listed.extend(profile.line.bauds.iter().copied().enumerate());
    }
    listed.sort_by_key(|&(place, _)| place);
    listed.into_iter().map(|(_, baud)| baud).collect()
}
