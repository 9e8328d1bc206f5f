package systemtest

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/lowbid-project/lowbid/internal/cli"
)

// asProgram makes this test binary act as lowbid, with the test job compiled in.
const asProgram = "LOWBID_TEST_AS_PROGRAM"

// patience bounds every wait. It is no measure of speed.
const patience = 5 * time.Minute

var (
	root, _ = filepath.Abs("../../..")
	// scratch holds what several tests share.
	scratch string
)

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		os.Exit(cli.Main())
	}
	var err error
	if scratch, err = os.MkdirTemp("", "lowbid-system-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// program is a command and the environment to run it in.
type program struct {
	path string
	env  []string
	dir  string
	// args come before those of each start.
	args []string
}

func tool(name string) program { return program{path: name} }

func (p program) with(env ...string) program {
	p.env = append(env, p.env...)
	return p
}

func (p program) in(dir string) program {
	p.dir = dir
	return p
}

func built(pkg string) func(testing.TB) program {
	build := sync.OnceValues(func() (program, error) {
		path := filepath.Join(scratch, filepath.Base(pkg))
		if output, err := exec.Command("go", "build", "-ldflags=-w", "-o", path, filepath.Join(root, pkg)).CombinedOutput(); err != nil {
			return program{}, fmt.Errorf("%w: %s", err, output)
		}
		return tool(path), nil
	})
	return func(t testing.TB) program {
		p, err := build()
		must(t, err)
		return p
	}
}

var lowbid, logistic = built("cmd/lowbid"), built("examples/logistic")

type process struct {
	t              testing.TB
	cmd            *exec.Cmd
	stdout, stderr lockedBuffer
	exited         chan struct{}
}

// start runs a program until the test ends, and shows its log if that fails.
func (p program) start(t testing.TB, args ...string) *process {
	t.Helper()
	started := &process{t: t, cmd: exec.Command(p.path, slices.Concat(p.args, args)...), exited: make(chan struct{})}
	cmd := started.cmd
	cmd.Env, cmd.Dir, cmd.Stdout, cmd.Stderr = append(os.Environ(), p.env...), p.dir, &started.stdout, &started.stderr
	cmd.SysProcAttr, cmd.WaitDelay = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}, time.Second
	must(t, cmd.Start())
	go func() {
		_ = cmd.Wait()
		close(started.exited)
	}()
	t.Cleanup(func() {
		started.kill()
		if log := started.stderr.String(); t.Failed() && log != "" {
			t.Logf("%s:\n%s", cmd, log[max(0, len(log)-1500):])
		}
	})
	return started
}

// run returns the stdout of a program that must succeed.
func (p program) run(t testing.TB, args ...string) string {
	t.Helper()
	return p.start(t, args...).expect(0, "").stdout.String()
}

func (p *process) signal(signal syscall.Signal) { _ = p.cmd.Process.Signal(signal) }

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) alive() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// expect waits for the process to exit with a status and a message on stderr.
func (p *process) expect(status int, message string) *process {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(4 * patience): // it may be a cold build
		p.t.Fatalf("%s did not exit", p.cmd)
	}
	if got := p.cmd.ProcessState.ExitCode(); got != status || !strings.Contains(p.stderr.String(), message) {
		p.t.Fatalf("%s exited with %d, want %d and %q\n%s", p.cmd, got, status, message, p.stdout.String())
	}
	return p
}

func (p *process) awaitLog(message string) {
	p.t.Helper()
	eventually(p.t, fmt.Sprintf("%q from %s", message, p.cmd), func() bool {
		alive := p.alive()
		found := strings.Contains(p.stderr.String(), message)
		if !found && !alive {
			p.t.Fatalf("%s exited without saying %q", p.cmd, message)
		}
		return found
	})
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

func must(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

var lastPort atomic.Int32

// freeAddress returns a loopback port below those that the kernel hands out, so
// that no connection takes it while its server restarts.
func freeAddress() string {
	for {
		address := fmt.Sprintf("127.0.0.1:%d", 20000+(os.Getpid()*101+int(lastPort.Add(1)))%12000)
		if listener, err := net.Listen("tcp", address); err == nil && listener.Close() == nil {
			return address
		}
	}
}
