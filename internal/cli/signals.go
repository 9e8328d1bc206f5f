package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"runtime"
	"sync/atomic"
	"syscall"
)

// windDown lets a command that computes or serves end in order. The first Ctrl-C or
// SIGTERM ends its context, and the second the process. The loss of its terminal ends
// the context too, unless nohup said otherwise.
func windDown() (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
		// Both the terminal and the shell send one, and the second must not kill.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	// A write to a closed pipe then fails, where it would have killed.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// pipe is an output whose reader may leave, as `head` does. That is no failure.
type pipe struct {
	io.Writer
	// onClose is called when the reader is found gone, and fallback gets what follows.
	onClose  func()
	fallback io.Writer
	closed   atomic.Bool
}

// guardOutputs makes a closed stderr stop a computation at a checkpoint, and say so on stdout.
func guardOutputs(stop func()) (stdout, stderr io.Writer) {
	stdout, stderr = os.Stdout, os.Stderr
	if !isTerminal(stdout) {
		stdout = &pipe{Writer: stdout, onClose: func() {}, fallback: io.Discard}
	}
	if !isTerminal(stderr) {
		stderr = &pipe{Writer: stderr, onClose: stop, fallback: stdout}
	}
	return stdout, stderr
}

func (p *pipe) Write(data []byte) (int, error) {
	if p.closed.Load() {
		return p.fallback.Write(data)
	}
	written, err := p.Writer.Write(data)
	if !isClosedPipe(err) {
		return written, err
	}
	p.closed.Store(true)
	p.onClose()
	return len(data), nil
}

func isClosedPipe(err error) bool {
	const brokenPipe, noData = syscall.Errno(109), syscall.Errno(232) // what Windows has for EPIPE
	return errors.Is(err, syscall.EPIPE) || runtime.GOOS == "windows" && (errors.Is(err, brokenPipe) || errors.Is(err, noData))
}
