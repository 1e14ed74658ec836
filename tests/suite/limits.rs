//! Memory, and very long streams.

use std::io::Read;

use bitwring::{Decoder, Encoder, Error, Limits, MAX_BLOCK_SIZE, Options, Stage, compress};

use crate::common::archives::gzip;
use crate::common::harm::Harm;
use crate::common::{Sandbox, samples};

#[test]
fn what_does_not_fit_is_refused_with_the_amount_that_does() {
    let input = samples::prose(2 << 20);
    let within = |bytes| {
        Options::new("bwt".parse().unwrap()).block_size(2 << 20).limits(Limits::new().memory(bytes))
    };
    let Err(Error::Memory { needed, .. }) = compress(&input, &within(12 << 20)) else {
        panic!("it fitted")
    };
    let stream = compress(&input, &within(needed)).unwrap();
    assert!(stream == compress(&input, &within(u64::MAX)).unwrap());
    assert!(compress(&input[..1000], &within(12 << 20)).is_ok());

    let decode = |bytes| Decoder::new(&stream[..]).limits(Limits::new().memory(bytes)).finish();
    assert!(matches!(decode(12 << 20), Err(Error::Memory { .. })) && decode(needed).is_ok());
    Sandbox::new()
        .pipe("-d --memory 12M", &stream)
        .fails(1, "MiB of memory, but the limit is 12 MiB");
}

/// The MiB that `words` are refused with under a `limit`.
fn needed(sandbox: &Sandbox, words: &str, limit: &str) -> usize {
    let message = sandbox.wring(&format!("{words} --memory {limit}")).stderr();
    let (before, _) = message.split_once(" MiB of memory").expect("it is refused");
    before.rsplit(' ').next().unwrap().parse().unwrap()
}

/// Runs `words` under a `limit`, and then with the amount that this is refused with.
fn retried(sandbox: &Sandbox, words: &str, limit: &str) -> Vec<u8> {
    sandbox.wring(&format!("{words} --memory {}M", needed(sandbox, words, limit))).succeeds()
}

#[test]
fn the_amount_that_a_refusal_names_is_enough_for_all_of_the_input() {
    let (member, plain) = (gzip(&samples::prose(9000).repeat(150), 6), samples::table(300_000));
    let sandbox = Sandbox::with("a", &[&plain[..1000], &member, &plain].concat());
    let first = compress(b"first", &Options::default().parity(5)).unwrap();
    for (words, limit) in [("-7", "1M"), ("-7 --long", "16M"), ("-7 --parity 5", "1M")] {
        // The blocks that need the most come last.
        let stream = retried(&sandbox, &format!("{words} -c a"), limit);
        sandbox.write("b", &[&first[..], &stream].concat());
        retried(&sandbox, "-dc b", "1M");
        retried(&sandbox, "-t b", "1M");
    }
}

#[test]
fn the_needs_of_the_largest_block_are_counted_past_32_bits() {
    for stage in Stage::all() {
        let [half, whole] = [2, 1].map(|parts| stage.codec().memory(MAX_BLOCK_SIZE / parts));
        assert!(half <= whole, "{stage}");
    }
    let sorting: Stage = "bwt".parse().unwrap();
    assert!(sorting.codec().memory(MAX_BLOCK_SIZE) > 1 << 32);

    let limits = Limits::new().memory(16 << 20);
    let options = Options::default().block_size(MAX_BLOCK_SIZE).limits(limits);
    assert!(compress(b"short", &options).is_ok());
    let refusal = compress(&vec![0; 16 << 20], &options);
    assert!(matches!(refusal, Err(Error::Memory { needed, .. }) if needed > 7 << 30));
}

/// The peak memory of wring, in bytes, as it waits for a reader that is slow to start.
#[cfg(target_os = "linux")]
fn peak_memory(sandbox: &Sandbox, arguments: &str) -> usize {
    measured(sandbox, arguments).0
}

/// Waits until no thread of a `process` has anything to do, or for half a second.
#[cfg(target_os = "linux")]
fn await_standstill(process: u32) {
    let sleeps = |thread: std::fs::DirEntry| {
        std::fs::read_to_string(thread.path().join("stat")).is_ok_and(|stat| stat.contains(") S "))
    };
    let mut quiet_looks = 0;
    for _ in 0..50 {
        std::thread::sleep(std::time::Duration::from_millis(10));
        let mut threads = std::fs::read_dir(format!("/proc/{process}/task")).unwrap().flatten();
        quiet_looks = if threads.all(sleeps) { quiet_looks + 1 } else { 0 };
        if quiet_looks == 3 {
            return;
        }
    }
}

/// The same as [`peak_memory`], with what it writes. That must be more than a pipe holds, or it may end unseen.
#[cfg(target_os = "linux")]
fn measured(sandbox: &Sandbox, arguments: &str) -> (usize, Vec<u8>) {
    let mut command = sandbox.command(crate::common::WRING);
    let mut child =
        command.args(arguments.split(' ')).stdout(std::process::Stdio::piped()).spawn().unwrap();
    let (mut output, mut peak, mut written) = (child.stdout.take().unwrap(), 0, Vec::new());
    await_standstill(child.id());
    loop {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = line.map_or(peak, |line| {
            line.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10
        });
        if output.by_ref().take(1 << 16).read_to_end(&mut written).unwrap() == 0 {
            break;
        }
    }
    assert!(child.wait().unwrap().success() && peak > 0);
    (peak, written)
}

/// Asserts that `level` takes no more memory than it asks for, either way, on a block of `len` bytes of
/// each kind that has its own way through it.
#[cfg(target_os = "linux")]
fn assert_peak_is_within_what_is_asked_for(
    level: &str,
    len: usize,
    kinds: &[fn(usize) -> Vec<u8>],
) {
    let sandbox = Sandbox::with("a", &Vec::from_iter(kinds.iter().flat_map(|kind| kind(len))));
    let compress = format!("{level} -b {len} -c a");
    let most = needed(&sandbox, &compress, "1M");
    let (peak, stream) = measured(&sandbox, &format!("{compress} --memory {most}M"));
    assert!((most << 18..=most << 20).contains(&peak), "{peak} bytes, not {most} MiB");
    sandbox.write("b", &stream);
    let (peak, original) = measured(&sandbox, &format!("-dc b --memory {most}M"));
    assert!(peak <= most << 20 && original == sandbox.read("a"), "{peak} bytes, not {most} MiB");
}

#[test]
#[cfg(target_os = "linux")]
fn the_default_and_level_nine_keep_to_the_memory_that_they_ask_for() {
    assert_peak_is_within_what_is_asked_for("-6", 4 << 20, &[samples::prose, samples::table]);
    assert_peak_is_within_what_is_asked_for("-9", 1 << 20, &[samples::prose]);
}

#[test]
#[cfg(target_os = "linux")]
fn zstandard_keeps_to_the_memory_that_it_asks_for() {
    assert_peak_is_within_what_is_asked_for(
        "--format zst --verify",
        512 << 10,
        &[samples::prose, samples::noise],
    );
    assert_peak_is_within_what_is_asked_for(
        "--format zst -2 --long",
        2 << 20,
        &[samples::table, samples::noise],
    );
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "it takes minutes"]
fn the_default_and_level_nine_keep_to_their_memory_on_full_blocks() {
    let kinds = [samples::prose, samples::records, samples::x86_code, samples::audio];
    assert_peak_is_within_what_is_asked_for("-6", 32 << 20, &kinds);
    assert_peak_is_within_what_is_asked_for("-9", 64 << 20, &kinds);
}

#[test]
#[cfg(target_os = "linux")]
fn memory_is_bounded_however_slow_the_reader() {
    let sandbox = Sandbox::with("a", &samples::noise(1 << 20).repeat(96));
    assert!(peak_memory(&sandbox, "rle -b1M -T2 -c a") <= (2 * 7 + 32) << 20);
    sandbox.write("b", &samples::runs(1 << 20).repeat(96));
    sandbox.wring("rle -b1M b").succeeds();
    assert!(peak_memory(&sandbox, "-d -T2 -c b.wr") <= (2 * 7 + 32) << 20);
    sandbox.write("c", &samples::prose(12 << 20));
    assert!(peak_memory(&sandbox, "bwt -b2M -T4 --memory 32M -c c") <= 32 << 20);
}

#[test]
#[cfg(target_os = "linux")]
fn the_limit_holds_in_recovery_and_from_one_kind_of_block_to_another() {
    let packed = |method: &str, input: &[u8]| {
        compress(input, &Options::new(method.parse().unwrap()).block_size(32 << 20)).unwrap()
    };
    let (long, sorted) = (packed("rle", &vec![1; 24 << 20]), packed("bwt", &vec![1; 8 << 20]));
    let sandbox = Sandbox::with("a.wr", &[&sorted[..], &long, &long, &sorted].concat());
    assert!(peak_memory(&sandbox, "-dc --memory 100M a.wr") <= 100 << 20);
    sandbox.write("b.wr", &packed("huffman", &samples::runs(1 << 20).repeat(24)));
    assert!(peak_memory(&sandbox, "-dc --recover --memory 76M b.wr") <= 76 << 20);
}

#[test]
#[cfg(target_os = "linux")]
fn recovery_refuses_a_huge_block_before_it_allocates() {
    // A stored block of 2^30 bytes, as docs/format/container.md lays it out, with no payload.
    let mut header = b"\xd7\x9b\0\0\x80\x80\x80\x80\x04\x80\x80\x80\x80\x04\0\0\0\0".to_vec();
    header.extend(&crc32fast::hash(&header).to_le_bytes()[..3]);
    let ran = Sandbox::with("a.wr", &header).shell("ulimit -v 200000; wring -t --recover a.wr");
    ran.fails(1, "MiB of memory, but the limit is");
}

#[test]
#[cfg(target_os = "linux")]
fn an_address_space_limit_means_fewer_threads_and_the_same_bytes() {
    let sandbox = Sandbox::with("a", &samples::mixed(6 << 20));
    let limited = sandbox.shell("ulimit -v 120000; wring -b1M -T16 -c a").succeeds();
    assert!(limited == sandbox.wring("-b1M -c a").succeeds());
}

#[test]
#[cfg(target_os = "linux")]
fn at_every_address_space_limit_it_finishes_or_refuses() {
    let original = samples::mixed(6 << 20);
    let sandbox = Sandbox::with("a", &original);
    sandbox.wring("-4 -b4M a -o packed").succeeds();
    // With fewer KiB than it and its libraries take, the system cannot even start the program.
    let least = std::fs::metadata(crate::common::WRING).unwrap().len() / 1024 + 2048;
    for arguments in ["-4 -b4M --verify a", "-d packed", "--format bz2 a"] {
        let outcomes = (0..=12).map(|step| {
            let limit = least + step * 7 * 1024;
            let ran = sandbox.shell(&format!("ulimit -v {limit}; wring {arguments} -o out"));
            let is_done = ran.0.status.success();
            if is_done {
                std::fs::remove_file(sandbox.path("out")).unwrap();
            } else {
                ran.fails(1, "memory");
            }
            assert_eq!(sandbox.names(), ["a", "packed"]);
            is_done
        });
        let outcomes: Vec<bool> = outcomes.collect();
        assert!(outcomes.is_sorted() && outcomes.contains(&true) && !outcomes[0], "{outcomes:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_runs_out_after_all_is_an_error_and_leaves_nothing() {
    if crate::common::are_installed(&["strace"]) {
        let sandbox = Sandbox::with("a", &samples::prose(3 << 20));
        let count = "strace -e mmap wring --version 2>&1 | grep -c mmap";
        let at_start: usize = sandbox.shell(count).text().trim().parse().unwrap();
        let faults = [&format!("mmap:error=ENOMEM:when={}+", at_start + 1), "brk:retval=0:when=9+"];
        sandbox.with_faults(&faults, "-T1 --rm a").fails(1, "out of memory");
        assert_eq!(sandbox.names(), ["a"]);
    }
}

/// The number of MiB that a refusal says is needed.
fn stated_need(ran: crate::common::Ran) -> usize {
    let stderr = ran.stderr();
    ran.fails(1, "MiB of memory, but the limit is");
    stderr.split(' ').find_map(|word| word.parse().ok()).unwrap()
}

#[test]
fn a_short_input_is_refused_with_its_own_need_and_not_a_whole_blocks() {
    let input = samples::runs(2_700_000);
    let sandbox = Sandbox::with("a", &input);
    for limit in [9, 12, 20, 30] {
        let needed = stated_need(sandbox.wring(&format!("-c --memory {limit}M a")));
        assert_eq!(stated_need(sandbox.pipe(&format!("--memory {limit}M"), &input)), needed);
        sandbox.wring(&format!("-c --memory {needed}M a")).succeeds();
        assert_eq!(stated_need(sandbox.wring(&format!("-c --memory {}M a", needed - 1))), needed);
    }
    let refusal = compress(&input, &Options::default().limits(Limits::new().memory(30 << 20)));
    assert!(matches!(refusal, Err(Error::Memory { needed, .. }) if needed < 40 << 20));
}

/// The worst case for suffix sorting: nearly every other byte is a local minimum, and few stretches
/// between two of them are alike. It has just enough repeats for a filter to run first.
#[cfg(target_os = "linux")]
fn crowded(len: usize) -> Vec<u8> {
    let mut before = u8::MAX;
    let mut bytes = samples::generate(1, len, |random, bytes| {
        let high = (0..3).map(|_| random.u8(1..)).max().unwrap();
        let low = random.u8(..high.min(before));
        bytes.push(low);
        bytes.extend(random.bool().then(|| random.u8(low..high)));
        bytes.push(high);
        before = high;
    });
    for at in (10_000..len - 300).step_by(10_000) {
        bytes.copy_within(at - 5000..at - 4700, at);
    }
    bytes
}

#[test]
#[cfg(target_os = "linux")]
fn the_documented_memory_holds_where_sorting_takes_most_and_when_verifying() {
    let sandbox = Sandbox::with("a", &crowded(16 << 20));
    for (level, mebibytes) in [(1, 13), (2, 21), (3, 33), (4, 28), (5, 72)] {
        let peak = peak_memory(&sandbox, &format!("-{level} --verify --memory {mebibytes}M -c a"));
        assert!(peak <= mebibytes << 20, "level {level}: {peak}");
    }
    for method in ["chain bwt -b8M", "bwt -b8M", "--format bz2"] {
        let needed = stated_need(sandbox.wring(&format!("{method} --memory 9M -c a")));
        let peak = peak_memory(&sandbox, &format!("{method} --verify --memory {needed}M -c a"));
        assert!(peak <= needed << 20, "{method}: {peak}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn fast_decode_keeps_to_its_memory_both_ways() {
    let block = 6 << 20;
    let input =
        [samples::x86_code(block / 2), samples::noise(block), samples::runs(block / 2)].concat();
    let sandbox = Sandbox::with("a", &input);
    for method in ["--fast-decode -b6M", "lz77 -4 -b6M"] {
        let needed = stated_need(sandbox.wring(&format!("{method} --memory 9M -c a")));
        let peak = peak_memory(&sandbox, &format!("{method} --verify --memory {needed}M -c a"));
        assert!(peak <= needed << 20, "{method}: {peak}");
    }
    sandbox.wring("--fast-decode -4 -b6M a").succeeds();
    let allowed = 3 * block + (16 << 20);
    assert!(peak_memory(&sandbox, &format!("-dc -T1 --memory {allowed} a.wr")) <= allowed);
}

#[test]
#[cfg(target_os = "linux")]
fn parity_keeps_to_its_memory_both_ways() {
    let sandbox = Sandbox::with("a", &samples::noise(17 << 20));
    let needed = stated_need(sandbox.wring("-1 --parity 100 --memory 50M -c a"));
    let arguments = format!("-1 --parity 100 --memory {needed}M");
    assert!(
        needed <= 13 + 39 && peak_memory(&sandbox, &format!("{arguments} -c a")) <= needed << 20
    );

    let stream = sandbox.wring(&format!("{arguments} -c a")).succeeds();
    sandbox
        .write("a.wr", &Harm::Zero.of(&Harm::Zero.of(&stream, 0, 4_000_000), 21 << 20, 4_000_000));
    for action in ["-d", "--repair"] {
        assert!(peak_memory(&sandbox, &format!("{action} -qc --memory 60M a.wr")) <= 60 << 20);
    }
}

#[test]
#[ignore = "it takes a while"]
fn a_stream_of_over_four_gibibytes_has_exact_counts() {
    let len = (1 << 32) + 1;
    let mut encoder = Encoder::new(Vec::new(), &Options::new("rle".parse().unwrap())).unwrap();
    assert_eq!(encoder.read_from(std::io::repeat(7).take(len)).unwrap(), len);
    let (stream, report) = encoder.finish().unwrap();
    assert_eq!(report.original_bytes, len);

    let sandbox = Sandbox::with("a.wr", &stream);
    assert!(sandbox.wring("-l a.wr").text().contains(" 4294967297 "));
    assert!(
        sandbox.wring("-t --stats=json a.wr").stderr().contains("\"original_bytes\":4294967297,")
    );
    assert_eq!(sandbox.wring("-dc --range 4G.. a.wr").succeeds(), [7]);
}
