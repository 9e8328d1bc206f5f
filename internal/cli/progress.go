package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/report"
)

// progress shows how a job is doing: on one line that is redrawn on a terminal,
// and otherwise at each new stage and now and then.
type progress struct {
	out      io.Writer
	terminal bool
	quiet    bool
	now      func() time.Time

	drawn   bool
	advised bool
	shown   string // the step, stage and reason for waiting last shown
	shownAt time.Time
	marks   []progressMark // of the last minutes, for the rate
}

type progressMark struct {
	at   time.Time
	done int64
}

func newProgress(out io.Writer, quiet bool) *progress {
	return &progress{out: out, terminal: isTerminal(out), quiet: quiet, now: time.Now}
}

func isTerminal(out io.Writer) bool {
	file, ok := out.(*os.File)
	if !ok || os.Getenv("TERM") == "dumb" {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}

func (p *progress) update(step string, status node.Status) {
	step, _, _ = strings.Cut(step, ".") // the parts of a grid are one step to the user
	reached := status.Progress
	if p.quiet || reached.Stage == "" && status.Waiting == "" {
		return
	}
	// A sampler's advice on idle slots would not fit on the line, and is said once.
	if note, advice, found := strings.Cut(reached.Note, "most of the "); found {
		if reached.Note = strings.TrimSuffix(note, "; "); !p.advised {
			p.clear()
			fmt.Fprintln(p.out, report.TerminalText("Most of the "+advice+"."))
		}
		p.advised = true
	}
	left := p.timeLeft(reached.Done, reached.Total, status.Waiting != "" || !strings.HasPrefix(p.shown, step+":"))
	line := step + ": " + reached.Stage
	if status.Waiting != "" {
		line = step + ": " + status.Waiting
	}
	if !p.terminal && line == p.shown && p.now().Sub(p.shownAt) < 30*time.Second {
		return
	}
	p.shown, p.shownAt = line, p.now()
	if reached.Total > 0 {
		line += fmt.Sprintf(", %d%%", 100*reached.Done/reached.Total)
	}
	if left > 0 {
		line += ", about " + node.Roughly(left) + " left"
	}
	if reached.Note != "" {
		line += " (" + reached.Note + ")"
	}
	if line = report.TerminalText(line); p.terminal {
		// A line that wrapped could not be redrawn.
		fmt.Fprintf(p.out, "\r\x1b[K%.79s", line)
		p.drawn = true
	} else {
		fmt.Fprintln(p.out, line)
	}
}

// timeLeft extrapolates the last two minutes' rate. It is 0 until there is one.
func (p *progress) timeLeft(done, total int64, afresh bool) time.Duration {
	now := p.now()
	if afresh || total == 0 {
		p.marks = nil
	}
	for len(p.marks) > 1 && now.Sub(p.marks[1].at) > 2*time.Minute {
		p.marks = p.marks[1:]
	}
	if total > 0 && (len(p.marks) == 0 || p.marks[len(p.marks)-1].done != done) {
		p.marks = append(p.marks, progressMark{now, done})
	}
	if len(p.marks) < 2 || done <= p.marks[0].done || now.Sub(p.marks[0].at) < time.Second {
		return 0
	}
	return time.Duration(float64(now.Sub(p.marks[0].at)) * float64(total-done) / float64(done-p.marks[0].done))
}

// clear makes room for other output.
func (p *progress) clear() {
	if p.drawn {
		fmt.Fprint(p.out, "\r\x1b[K")
		p.drawn = false
	}
}
