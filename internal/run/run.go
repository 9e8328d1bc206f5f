// Package run carries out fits and counterfactuals. It gives a model's script a
// session, sends the script's steps to a cluster, and keeps all of it in a run folder.
package run

import (
	"crypto/rand"
	"errors"
	"fmt"
	"slices"

	"github.com/lowbid-project/lowbid/internal/base/build"
	"github.com/lowbid-project/lowbid/internal/base/codec"
	"github.com/lowbid-project/lowbid/internal/base/shell"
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
	// Skipped has a warning for each inherited policy that Start could not take.
	Skipped []string

	journal journal
	// readHere means that this process read the data.
	readHere bool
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
	// Policy and PolicySettings are those of a counterfactual that a run of format 1 left unfinished.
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
	calls, err := study.policyCalls()
	if err != nil {
		return r, err
	}
	further := &study.Further
	further.Sensitivity = further.Sensitivity || len(further.Vary) > 0
	if err := r.saveStart(clean); err != nil {
		return r, err
	}
	for _, call := range calls {
		if err := r.Queue(call); call.inherited && usage.Is(err) {
			r.Skipped = append(r.Skipped, skipped(call.Name(), err))
		} else if err != nil {
			return r, err
		}
	}
	if !further.Sensitivity {
		return r, nil
	}
	r.readHere = !slices.Contains(study.Header.Data, standardInput)
	return r, r.AskSensitivity(nil)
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

// Access says what else may go on in a run while it is open.
type Access int

const (
	// Reading takes no lock.
	Reading Access = iota
	// Sharing is for a policy or a prediction, of which several may be under way.
	Sharing
	// Writing lets no other process write.
	Writing
)

// Open opens a run.
func Open(program, dir string, models []*model.Model, access Access) (*Run, error) {
	folder, err := runfolder.Open(dir)
	if err != nil {
		return nil, err
	}
	return openIn(program, folder, models, access)
}

func openIn(program string, folder *runfolder.Folder, models []*model.Model, access Access) (_ *Run, err error) {
	defer func() {
		if err != nil {
			err = errors.Join(err, folder.Close())
		}
	}()
	switch access {
	case Reading:
	case Sharing:
		err = folder.LockShared()
	case Writing:
		err = folder.Lock()
	}
	if err != nil {
		return nil, err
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

// saveStudy writes the study file, with the policies that the run has now.
func (r *Run) saveStudy() (err error) {
	study := *r.Study
	if study.Further.Policies, err = r.policyLines(); err != nil {
		return err
	}
	text, err := study.text()
	if err != nil {
		return err
	}
	return r.WriteBytes(runfolder.StudyFile, text)
}

// CheckFitted returns a usage error unless the fit is finished.
func (r *Run) CheckFitted() error {
	if r.journal.Fitted {
		return nil
	}
	return usage.Errorf("the fit in %s is not finished; run `%s` first", r.Dir, r.Command("resume"))
}

// Fitted reports whether the fit is finished.
func (r *Run) Fitted() bool { return r.journal.Fitted }

// Command returns a command on this run, as it must be typed.
func (r *Run) Command(name string) string { return r.Program + " " + name + " " + shell.Quote(r.Dir) }
