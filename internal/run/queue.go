package run

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
)

// queueDir has a file for each policy that was asked for and is not finished.
const queueDir = "queued"

// queued is such a policy.
type queued struct {
	// Line has the paths of its data as they are stored: from the folder.
	Line string
	// Other is what --data held when the policy was asked for.
	Other *otherAuctions
	// Inherited means that it came with an earlier run's study file, and so may not suit a fit with other
	// flags or data. If it is refused, that is a warning.
	Inherited bool
}

func queuedValue(name string) string { return queueDir + "/" + name }

// Queue asks for a policy, in place of any of the same name. Complete runs it.
func (r *Run) Queue(call *PolicyCall) error {
	if err := call.check(r.Study.Model); err != nil {
		return err
	}
	name := call.Name()
	names, err := r.policyNames(partsDir, queueDir)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(names, func(other string) bool { return other != name && strings.EqualFold(other, name) }); i >= 0 {
		return usage.Errorf("--name %s differs from %s only in case, which some disks ignore; choose another", name, names[i])
	}
	q := queued{Inherited: call.inherited}
	if q.Other, err = r.readOther(call.Scenario.Data); err != nil {
		return err
	}
	// A wrong column should show before the work begins.
	if _, err := r.scenario(call, q.Other); err != nil {
		return err
	}
	stored := *call
	stored.Scenario.Data = pathsWithin(r.Path(""), call.Scenario.Data)
	q.Line = stored.Line()
	return r.Exclusively(func() error { return cmp.Or(r.Save(queuedValue(name), q), r.saveStudy()) })
}

// queueFormat1Policy moves the policy that a run of format 1 left unfinished from its journal to the queue.
func (r *Run) queueFormat1Policy() error {
	if r.journal.Policy == "" {
		return nil
	}
	call, err := PolicyCallOf(r.Study.Model, r.journal.Policy, r.journal.PolicySettings)
	if err == nil {
		err = r.Queue(call)
	}
	if err != nil {
		return err
	}
	return r.editJournal(func(j *journal) { j.Policy, j.PolicySettings = "", nil })
}

// Queued names the policies that were asked for and are not finished.
func (r *Run) Queued() ([]string, error) {
	names, err := r.policyNames(queueDir)
	if old := r.journal.Policy; old != "" && !slices.Contains(names, old) {
		names = append(names, old)
	}
	return names, err
}

func removeIfThere(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// policiesRun names the policies that have results.
func (r *Run) policiesRun() ([]string, error) { return r.policyNames(partsDir) }

// policyNames lists the policies in some directories of the state: the model's in its order, then the user's names.
func (r *Run) policyNames(dirs ...string) (names []string, _ error) {
	for _, dir := range dirs {
		stored, err := r.List(dir)
		if err != nil {
			return nil, err
		}
		for _, file := range stored {
			if name := path.Base(file); name != fitScope {
				names = append(names, name)
			}
		}
	}
	policies := r.Study.Model.Policies
	place := func(name string) uint { // -1 becomes the largest
		return uint(slices.IndexFunc(policies, func(p model.Policy) bool { return p.Name == name }))
	}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(cmp.Compare(place(a), place(b)), cmp.Compare(a, b)) })
	return slices.Compact(names), nil
}

// policyLines returns the line of each policy that has results or is queued, as the study file lists them.
func (r *Run) policyLines() (lines []string, _ error) {
	names, err := r.policyNames(partsDir, queueDir)
	for _, name := range names {
		var q queued
		found, err := r.Load(queuedValue(name), &q)
		if err != nil {
			return nil, err
		}
		if !found {
			p, err := r.loadPart(name)
			if err != nil {
				return nil, err
			}
			q.Line = p.line(name)
		}
		lines = append(lines, q.Line)
	}
	return lines, err
}
