//! The records of an extended header. Each is `LENGTH KEY=VALUE` and a newline, where the length counts all
//! of that. A value may hold any bytes.

use std::io::Write;
use std::str::FromStr;

use crate::archive::member::AclKind;
use crate::archive::sys::Time;
use crate::base::error::Corrupt;

/// What the key of an extended attribute starts with. GNU tar, bsdtar and star agree on it, and on those of lists.
pub(super) const ATTRIBUTE: &[u8] = b"SCHILY.xattr.";

pub(super) fn acl_key(kind: AclKind) -> &'static [u8] {
    match kind {
        AclKind::Access => b"SCHILY.acl.access",
        AclKind::Default => b"SCHILY.acl.default",
    }
}

const MALFORMED: Corrupt = Corrupt("an extended header is malformed");
const NANOSECONDS: i128 = 1_000_000_000;

pub(super) fn put(records: &mut Vec<u8>, key: &[u8], value: &[u8]) {
    let (rest, digits) =
        (key.len() + value.len() + " =\n".len(), |len: usize| len.ilog10() as usize + 1);
    write!(records, "{} ", rest + digits(rest + digits(rest))).expect("a vector takes all");
    [key, b"=", value, b"\n"].into_iter().for_each(|part| records.extend(part));
}

/// Shows `visit` each key and its value. Zeros may follow the last.
pub(super) fn for_each(
    mut records: &[u8],
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<(), Corrupt>,
) -> Result<(), Corrupt> {
    while records.first().is_some_and(|&byte| byte != 0) {
        let space = memchr::memchr(b' ', records).ok_or(MALFORMED)?;
        let record = records.split_off(..number::<usize>(&records[..space])?).ok_or(MALFORMED)?;
        let pair =
            record.get(space + 1..).and_then(|it| it.strip_suffix(b"\n")).ok_or(MALFORMED)?;
        let equals = memchr::memchr(b'=', pair).ok_or(MALFORMED)?;
        visit(&pair[..equals], &pair[equals + 1..])?;
    }
    Ok(())
}

pub(super) fn number<T: FromStr>(digits: &[u8]) -> Result<T, Corrupt> {
    let number = str::from_utf8(digits).ok().and_then(|text| text.parse().ok());
    number.ok_or(Corrupt("a number in an extended header is malformed or too large"))
}

/// A time as a decimal number of seconds.
pub(super) fn time_text((seconds, nanoseconds): Time) -> String {
    let total = i128::from(seconds) * NANOSECONDS + i128::from(nanoseconds);
    let (sign, total) = (if total < 0 { "-" } else { "" }, total.abs());
    format!("{sign}{}.{:09}", total / NANOSECONDS, total % NANOSECONDS)
}

pub(super) fn parse_time(text: &[u8]) -> Result<Time, Corrupt> {
    let (whole, fraction) = text.split_at(memchr::memchr(b'.', text).unwrap_or(text.len()));
    let digits = Vec::from_iter(fraction.iter().skip(1).chain(&[b'0'; 9]).take(9).copied());
    let sign = if text.starts_with(b"-") { -1 } else { 1 };
    let total = number::<i128>(whole)?.saturating_mul(NANOSECONDS);
    let total = total.saturating_add(sign * i128::from(number::<u32>(&digits)?));
    let seconds = total.div_euclid(NANOSECONDS).clamp(i64::MIN.into(), i64::MAX.into());
    Ok((seconds as i64, total.rem_euclid(NANOSECONDS) as u32))
}

/// The key for the extended attribute with this `name`. A key cannot hold `=`, so that is escaped.
pub(super) fn attribute_key(name: &[u8]) -> Vec<u8> {
    let escaped = name.iter().flat_map(|byte| match byte {
        b'%' => b"%25",
        b'=' => b"%3D",
        _ => std::slice::from_ref(byte),
    });
    ATTRIBUTE.iter().chain(escaped).copied().collect()
}

/// The name of the extended attribute that has this `key`, if it is the key of one.
pub(super) fn attribute_name(key: &[u8]) -> Option<Vec<u8>> {
    let (mut rest, mut name) = (key.strip_prefix(ATTRIBUTE)?, Vec::new());
    loop {
        let byte;
        (byte, rest) = match rest {
            [b'%', b'2', b'5', rest @ ..] => (b'%', rest),
            [b'%', b'3', b'D', rest @ ..] => (b'=', rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return Some(name),
        };
        name.push(byte);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_of_any_length_and_any_bytes_comes_back() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in 0..1100 {
            let mut bytes =
                |len| Vec::from_iter((0..len).map(|_| b"\n\0 =%3D25"[random.usize(..9)]));
            let (name, value, mut records) = (bytes(len % 7), bytes(len), Vec::new());
            put(&mut records, &attribute_key(&name), &value);
            let mut found = Vec::new();
            let visit = |key: &[u8], value: &[u8]| {
                found.push((attribute_name(key), value.to_vec()));
                Ok(())
            };
            for_each(&records, visit).unwrap();
            assert_eq!(found, [(Some(name), value)]);
            assert!(for_each(&records[..records.len() - 1], |_, _| Ok(())).is_err());
        }
        for malformed in ["0 a=b\n", "1 ", "5 ab\n", "x a=b\n", "6 a=bc"] {
            assert!(for_each(malformed.as_bytes(), |_, _| Ok(())).is_err(), "{malformed}");
        }
    }

    #[test]
    fn a_time_before_1970_counts_its_fraction_backwards() {
        assert_eq!(time_text((-2, 750_000_000)), "-1.250000000");
        assert_eq!(parse_time(b"-0.25"), Ok((-1, 750_000_000)));
        assert_eq!(parse_time(b"7.1234567891"), Ok((7, 123_456_789)));
        for time in [(i64::MIN, 0), (i64::MIN, 1), (0, 1), (i64::MAX, 999_999_999)] {
            assert_eq!(parse_time(time_text(time).as_bytes()), Ok(time));
        }
    }
}
