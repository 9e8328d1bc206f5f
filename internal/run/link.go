package run

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/lowbid-project/lowbid/internal/base/durable"
	"github.com/lowbid-project/lowbid/internal/node"
)

// link is the way to a cluster, for one script or for several side by side. It reaches
// for the cluster only when a step needs one.
type link struct {
	owner   *Run
	token   string
	options Options
	// hosted means that the scripts run on the coordinator, as a study. The steps are
	// then stored there in any case, and it stops and removes them itself.
	hosted bool

	mu     sync.Mutex
	client node.Client
	build  string
	// localDir holds a cluster in this process, and unlock gives that name up.
	localDir string
	unlock   func()
	// saved tells for each job whether the run folder has all that the cluster has of it.
	saved map[string]bool
	// cutShort means that a script ended before its steps did.
	cutShort bool

	display sync.Mutex
	// followed lists the jobs that are awaited, oldest first.
	followed []string
}

// share returns options under which scripts, of this run or of its refits, use one cluster.
// leave must follow them. Options that are shared already stay as they are.
func (r *Run) share(options Options) (shared Options, leave func() error) {
	if options.link != nil {
		return options, func() error { return nil }
	}
	l := &link{owner: r, token: r.journal.Token, options: options, saved: map[string]bool{}}
	options.link, options.Note = l, l.note
	return options, l.leave
}

func (l *link) note(message string) {
	l.display.Lock()
	defer l.display.Unlock()
	l.options.Note(message)
}

// show returns a function that reports a job's progress while no older one is awaited.
func (l *link) show(id, step string) (progress func(node.Status), done func()) {
	l.display.Lock()
	defer l.display.Unlock()
	l.followed = append(l.followed, id)
	progress = func(status node.Status) {
		l.display.Lock()
		defer l.display.Unlock()
		if l.followed[0] == id {
			l.options.Progress(step, status)
		}
	}
	return progress, func() {
		l.display.Lock()
		defer l.display.Unlock()
		at := slices.Index(l.followed, id)
		l.followed = slices.Delete(l.followed, at, at+1)
	}
}

// connect returns the cluster, and the build that computes there.
func (l *link) connect(ctx context.Context) (client node.Client, build string, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case l.client != nil:
	case l.options.Connection.Remote():
		l.client, err = l.options.Connection.Dial(ctx)
	default:
		err = l.startLocal(ctx)
	}
	if err == nil && l.build == "" {
		var overview node.Overview
		if overview, err = l.client.Overview(ctx); err == nil {
			l.build = fmt.Sprintf("version %s with arithmetic %s", overview.Version, overview.Arithmetic)
		}
	}
	return l.client, l.build, err
}

const localClusterDir = "cluster"

// startLocal takes the first of the run's cluster folders that no other process is using.
func (l *link) startLocal(ctx context.Context) (err error) {
	for number := 1; l.unlock == nil; number++ {
		name := localClusterDir
		if number > 1 {
			name = fmt.Sprintf("%s-%d", name, number)
		}
		if l.unlock, err = l.owner.LockName("state/" + name); err != nil {
			return err
		}
		l.localDir = l.owner.StatePath(name)
	}
	l.client, err = node.StartLocal(ctx, l.localDir, l.options.Workers)
	return err
}

func (l *link) record(id string, saved, finished bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.saved[id] = saved
	l.cutShort = l.cutShort || saved && !finished
}

// leave closes the connection. A local cluster's files go unless they alone hold some work.
func (l *link) leave() error {
	if l.unlock != nil {
		defer l.unlock()
	}
	if l.client == nil {
		return nil
	}
	keep := l.localDir == "" || l.holdsWork()
	if err := l.client.Close(); err != nil || keep {
		return err
	}
	// A cluster that a crash left half deleted would refuse to start, so it is moved first.
	trash := l.localDir + ".old"
	if err := durable.RemoveAll(trash); err != nil {
		return err
	}
	if err := durable.Replace(l.localDir, trash); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return durable.RemoveAll(trash)
}

// holdsWork counts what a crash left of steps that no script has come back to yet.
func (l *link) holdsWork() bool {
	if len(l.saved) == 0 || slices.Contains(slices.Collect(maps.Values(l.saved)), false) {
		return true
	} else if !l.cutShort {
		return false
	}
	ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
	defer cancel()
	overview, err := l.client.Overview(ctx)
	return err != nil || slices.ContainsFunc(overview.Jobs, func(job node.Status) bool { return !l.saved[job.ID] })
}

// editJournal changes the journal and stores it. Scripts that run side by side, in this
// process or in others, touch the journal in no other way. edit must not call it again.
func (r *Run) editJournal(edit func(*journal)) error {
	return r.Exclusively(func() error {
		if r.Shared() {
			var stored journal
			if err := r.mustLoad(journalValue, &stored); err != nil {
				return err
			}
			r.journal = stored
		}
		edit(&r.journal)
		return r.saveJournal()
	})
}
