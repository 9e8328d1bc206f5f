package systemtest

import (
	"slices"
	"syscall"
	"testing"
)

// inShell runs a study's program by way of a line of bash, in which it is "$@".
func (s study) inShell(t testing.TB, line string, args ...string) *process {
	return tool("bash").with(s.env...).start(t, slices.Concat([]string{"-c", line, "bash", s.path}, args)...)
}

func TestAClosedTerminalOrPipeStopsARunAtACheckpoint(t *testing.T) {
	t.Parallel()
	s, run := logisticStudy(t), newRun(t)
	fit := s.startFit(t, run, endless...)
	fit.awaitLog("posterior: ")
	fit.signal(syscall.SIGHUP)
	fit.signal(syscall.SIGHUP)
	fit.expect(4, "stopped at a checkpoint")

	// Its stdout goes to our stderr, and its stderr to a pipe whose reader has left.
	s.inShell(t, `exec 3> >(:); wait $!; exec "$@" >&2 2>&3`, "resume", run).expect(4, "stopped at a checkpoint")
	s.finishAndCompare(t, run, s.drawn(t, run))
	s.inShell(t, `exec 3> >(:); wait $!; exec "$@" >&3`, "resume", run).expect(0, "")
}

// Go's runtime reserves about 1.3 GB of address space before the program runs.
func TestAFitNeedsLittleAddressSpace(t *testing.T) {
	t.Parallel()
	s := logisticStudy(t)
	s.inShell(t, `ulimit -v 2800000; exec "$@"`, slices.Concat(s.fit, []string{"--draws", "10", "--out", newRun(t)})...).expect(0, "")
}
