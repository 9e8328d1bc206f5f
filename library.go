// Package lowbid turns a log density of your own into a program with lowbid's
// samplers, cluster, checkpoints and output. Implement [mcmc.Model] and call
// [Main]; examples/logistic is a whole program.
package lowbid

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cli"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/pkg/mcmc"
	"github.com/lowbid-project/lowbid/pkg/task"
)

// Program describes a program that fits one model.
type Program struct {
	// Name is the command's name, and the model's in a run folder.
	Name string
	// Summary is one line for --help.
	Summary string
	// Load builds the model from the bytes of the data file, alike in every
	// process. Its error is shown as a fault in that file.
	Load func(data []byte) (mcmc.Model, error)
}

// Main runs the command line and exits. Its commands are fit, resume, fetch,
// summary and report, and those that run and manage a cluster.
func Main(program Program) {
	kind := mcmc.Register("program/"+program.Name, program.Load)
	os.Exit(cli.MainOf(&model.Model{
		Name: program.Name, Summary: program.Summary, Sampled: true,
		NewStudy: func() model.Study { return &study{program.Load, kind} },
	}))
}

// study fits a Program's model. It has no settings but the sampler's.
type study struct {
	load func([]byte) (mcmc.Model, error)
	kind mcmc.Kind
}

func (s *study) Read(paths []string) (*model.Data, error) {
	if len(paths) != 1 {
		return nil, usage.Errorf("%d data files were named; give one", len(paths))
	}
	data, err := readFile(paths[0])
	if err != nil {
		return nil, usage.Errorf("cannot read the data (%w); check the file's name", err)
	}
	if _, err := s.load(data); err != nil {
		return nil, usage.Errorf("%s: %w", paths[0], err)
	}
	sum := task.Sum(data)
	return &model.Data{Clean: data, Hash: hex.EncodeToString(sum[:]), Size: fmt.Sprintf("%s (%d bytes)", filepath.Base(paths[0]), len(data))}, nil
}

func readFile(path string) ([]byte, error) {
	if path == "-" {
		return io.ReadAll(os.Stdin)
	}
	return os.ReadFile(path)
}

func (s *study) Fit(ctx context.Context, session model.Session) (report.Document, error) {
	var data []byte
	if err := session.Data(&data); err != nil {
		return report.Document{}, err
	}
	result, err := session.Sample(ctx, "posterior", s.kind, data)
	if err != nil {
		return report.Document{}, err
	}
	return report.Document{}, session.WritePosterior(result)
}
