// Package run carries out fits and counterfactuals. It gives a model's script a
// session, sends the script's steps to a cluster, and keeps all of it in a run folder.
package run

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
)

// Run is a run folder and the study in it.
type Run struct {
	*runfolder.Folder
	// Study has the paths of its data as they are stored: from the folder.
	Study *Study
	// Data has no Clean: that is decoded when a script asks for it.
	Data *model.Data
	// Program is the command's name, for messages.
	Program string

	journal journal
}

// The names of the values that a run stores.
const (
	dataValue    = "data"
	cleanValue   = "clean-data"
	journalValue = "journal"
)

// journal says what a run was last doing.
type journal struct {
	// Token tells this run's jobs from those of another with the same study.
	Token string
	// Fitted is false until the fit is finished, and while it is being extended.
	Fitted bool
	// Policy and PolicySettings are those of a counterfactual that is unfinished,
	// or that is to follow the fit.
	Policy         string
	PolicySettings []byte
	// Step and Job name the last step begun by a script that has not ended, and
	// Connection says where it runs.
	Step, Job  string
	Connection node.Connection
	// Builds lists each version and arithmetic that computed part of the run.
	Builds []string
}

// Start begins a run in a folder from runfolder.Create. The study file comes
// last, since it makes the folder a run.
func Start(program string, folder *runfolder.Folder, study *Study, data *model.Data) (*Run, error) {
	r := &Run{Folder: folder, Study: study, Data: data, Program: program, journal: journal{Token: rand.Text()}}
	study.Header.Format, study.Header.Program, study.Header.Arithmetic = Format, program+" "+build.Identity(), build.Arithmetic()
	study.Header.Data = pathsWithin(folder.Path(""), study.Header.Data)
	clean := codec.Encode(data.Clean)
	data.Clean = nil // a script decodes its own copy
	return r, r.saveStart(clean)
}

func (r *Run) saveStart(clean []byte) error {
	if err := errors.Join(r.Save(cleanValue, clean), r.Save(dataValue, r.Data), r.saveJournal()); err != nil {
		return err
	}
	if err := r.saveStudy(); err != nil {
		return err
	}
	return r.writeDropped(r.Data.Dropped)
}

// Open opens a run. If it is to be written to, it takes the folder's lock.
func Open(program, dir string, models []*model.Model, write bool) (_ *Run, err error) {
	folder, err := runfolder.Open(dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			err = errors.Join(err, folder.Close())
		}
	}()
	if write {
		if err := folder.Lock(); err != nil {
			return nil, err
		}
	}
	r := &Run{Folder: folder, Program: program}
	file, m, err := ReadModelFile(folder.Path(runfolder.StudyFile), models)
	if err != nil {
		return nil, err
	}
	if r.Study, err = studyFrom(file, m); err != nil {
		return nil, err
	}
	if err := r.mustLoad(journalValue, &r.journal); err != nil {
		return nil, err
	}
	return r, r.mustLoad(dataValue, &r.Data)
}

func (r *Run) mustLoad(name string, target any) error {
	found, err := r.Load(name, target)
	if err == nil && !found {
		err = fmt.Errorf("%s is missing; restore it from a copy, or fit %s again", r.StatePath(name), r.Path(runfolder.StudyFile))
	}
	return err
}

func (r *Run) saveJournal() error { return r.Save(journalValue, r.journal) }

func (r *Run) saveStudy() error {
	text, err := r.Study.text()
	if err != nil {
		return err
	}
	return r.WriteBytes(runfolder.StudyFile, text)
}

// Job returns the id of the job that an unfinished script last began, if any, and where it runs.
func (r *Run) Job() (string, node.Connection) { return r.journal.Job, r.journal.Connection }

// CheckFitted returns a usage error unless the fit is finished.
func (r *Run) CheckFitted() error {
	if r.journal.Fitted {
		return nil
	}
	return usage.Errorf("the fit in %[1]s is not finished; run `%[2]s resume %[1]s` first", r.Dir, r.Program)
}

// Fitted reports whether the fit is finished.
func (r *Run) Fitted() bool { return r.journal.Fitted }
