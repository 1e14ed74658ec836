//! When the progress bar shows, and what it says.
#![cfg(target_os = "linux")]

use crate::common::{Sandbox, are_installed, samples};

#[test]
fn asked_for_progress_shows_without_a_terminal_and_ends_with_bytes_and_ratio() {
    let sandbox = Sandbox::with("a", &samples::prose(300 << 10));
    let written = sandbox.wring("--progress a").stderr();
    let ratio = format!("ratio {}.", (300 << 10) / sandbox.read("a.wr").len());
    assert!(written.contains("100% 300.0 KiB -> ") && written.contains(&ratio), "{written}");
    let read = sandbox.wring("-q --progress -t a.wr").stderr();
    assert!(read.contains("-> 300.0 KiB, ratio") && !read.contains('\r'), "{read}");
    sandbox.wring("--progress --no-progress -t a.wr").succeeds();
}

/// What a terminal shows of `script`.
fn on_a_terminal(sandbox: &Sandbox, script: &str) -> String {
    sandbox.write("run", script.as_bytes());
    sandbox.shell("script -qfec 'sh run' screen >/dev/null").succeeds();
    String::from_utf8(sandbox.read("screen")).unwrap()
}

#[test]
fn a_terminal_gets_a_bar_that_ticks_while_nothing_is_read() {
    if are_installed(&["script"]) {
        // The input stays open until the bar has moved on by itself.
        let input =
            "echo hi; for _ in $(seq 600); do grep -q ', 1 s' screen && break; sleep 0.1; done";
        let screen = on_a_terminal(&Sandbox::new(), &format!("({input}) | wring -o out"));
        assert!(screen.contains("(stdin) 3 B read, 0 B -> 0 B, ratio -, 1 s\r"), "{screen:?}");
        assert!(screen.contains("        \r"), "it is cleared: {screen:?}");
    }
}

#[test]
fn the_bar_stays_out_of_the_way() {
    if are_installed(&["script"]) {
        let commands =
            ["wring | cat >a", "wring -o b | cat", "wring -q >c", "wring --no-progress >d"];
        // All run for as long as it takes the last, which has no reason to hide its bar, to show it twice.
        let input =
            "echo hi; for _ in $(seq 600); do grep -q ', 1 s' screen && break; sleep 0.1; done";
        let quiet = String::from_iter(commands.map(|command| format!("({input}) | {command} &\n")));
        let sandbox = Sandbox::new();
        let screen = on_a_terminal(&sandbox, &format!("{quiet}(echo; {input}) | wring -o e; wait"));
        assert!(screen.contains("4 B read") && !screen.contains("3 B read"), "{screen:?}");
        assert_eq!(sandbox.wring("-dc a b c d").text(), "hi\n".repeat(4));
    }
}
