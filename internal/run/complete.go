package run

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"
	"sync"

	"github.com/lowbid-project/lowbid/internal/node"
)

// Complete does all that the study asks for and that is not yet done: the fit and then its policies, and
// beside them the refits of `sensitivity` with theirs. With nothing left to do, it writes the fit's files again.
func (r *Run) Complete(ctx context.Context, options Options) error {
	if err := r.queueFormat1Policy(); err != nil {
		return err
	}
	refits, err := r.openRefits()
	if err != nil {
		return err
	}
	defer closeRefits(refits)
	options, leave := r.share(options)
	work := []func() error{func() error { return r.completeOwn(ctx, options, true) }}
	for _, refit := range refits {
		work = append(work, func() error { return refit.complete(ctx, options) })
	}
	err = sideBySide(work)
	switch {
	case len(refits) == 0:
	case errors.Is(err, ErrUnfinished): // its hint may be a refit's
		err = r.stopped()
	case r.Fitted() && !interrupted(err):
		err = errors.Join(err, r.writeSensitivity(refits))
	}
	return cmp.Or(err, leave())
}

// completeOwn leaves the refits out.
func (r *Run) completeOwn(ctx context.Context, options Options, rewrite bool) error {
	names, err := r.Queued()
	if err != nil {
		return err
	}
	if !r.Fitted() || rewrite && len(names) == 0 {
		if err := r.Fit(ctx, options); err != nil {
			return err
		}
	}
	var work []func() error
	for _, name := range names {
		work = append(work, func() error {
			err := r.runPolicy(ctx, name, options)
			if err != nil && !interrupted(err) {
				err = fmt.Errorf("policy %s: %w", name, err)
			}
			return err
		})
	}
	return sideBySide(work)
}

// interrupted reports whether an error left the work whole, and to be gone on with.
func interrupted(err error) bool { return errors.Is(err, ErrUnfinished) || errors.Is(err, ErrDetached) }

// sideBySide lets every piece of work run to its end. It returns their failures, and one interruption.
func sideBySide(work []func() error) error {
	results := make([]error, len(work))
	var running sync.WaitGroup
	for i, do := range work {
		running.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					results[i] = fmt.Errorf("a bug in the program: %v\n%s", cause, debug.Stack())
				}
			}()
			results[i] = do()
		})
	}
	running.Wait()
	var failures, interruption error
	for _, err := range results {
		if interrupted(err) {
			interruption = cmp.Or(interruption, err)
		} else {
			failures = errors.Join(failures, err)
		}
	}
	return errors.Join(failures, interruption)
}

// forgetJob notes that a script has ended, unless another has begun a step since.
func (r *Run) forgetJob(scope string) error {
	return r.editJournal(func(j *journal) {
		if strings.HasPrefix(j.Step, scope+"/") {
			j.Step, j.Job, j.Connection = "", "", node.Connection{}
		}
	})
}
