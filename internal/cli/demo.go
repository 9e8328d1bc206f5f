package cli

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/runfolder"
)

func newDemoCommand(models []*model.Model) *cobra.Command {
	models = slices.DeleteFunc(slices.Clone(models), func(m *model.Model) bool { return m.Demo == nil })
	var names []string
	for _, m := range models {
		names = append(names, m.Name)
	}
	var flags fitFlags
	cmd := &cobra.Command{
		Use:   "demo [MODEL]",
		Short: "Simulate bids, fit them, try a policy and write the report",
		Long: `Run a whole small study on simulated bids. The run folder, lowbid-demo unless --out
says otherwise, also gets the spec and the bids, as examples of both.

MODEL is one of ` + strings.Join(names, ", ") + ". The first is the default.",
		Example: "  lowbid demo\n  lowbid demo --out runs/demo --seed 2",
		Args:    cobra.MaximumNArgs(1), ValidArgs: names,
		RunE: func(cmd *cobra.Command, args []string) error {
			name := cmp.Or(append(args, names...)...)
			chosen := slices.Index(names, name)
			if chosen < 0 {
				return usage.Errorf("there is no demo of %q; %s", name, usage.Hint(name, names))
			}
			return flags.demo(cmd, models[chosen])
		},
	}
	flags.bind(cmd)
	for _, m := range models {
		offerHidden(cmd, run.NewStudy(m).Targets()...)
	}
	return cmd
}

// demoFolder returns a default that holds no earlier demo.
func demoFolder() string {
	const name = "lowbid-demo"
	dir := name
	for n := 2; n < 1000 && runfolder.CheckVacant(dir) != nil; n++ {
		dir = fmt.Sprintf("%s-%d", name, n)
	}
	return dir
}

func (f *fitFlags) demo(cmd *cobra.Command, m *model.Model) error {
	study := run.NewStudy(m)
	file, err := settings.Parse("the demo's study", []byte(m.Demo.Study))
	if err != nil {
		return err
	}
	err = cmp.Or(file.Load(study.Targets()...), settings.Apply(cmd.Flags(), "this demo", study.Targets()...), study.Check(), f.check())
	if err != nil {
		return err
	}
	if m.Demo.Policy != "" && study.Further.Policies == nil {
		call, err := run.PolicyCallOf(m, m.Demo.Policy, []byte(m.Demo.PolicySettings))
		if err != nil {
			return err
		}
		study.Further.Policies = []string{call.Line()}
	}
	folder, err := runfolder.Create(cmp.Or(f.out, demoFolder()))
	if err != nil {
		return err
	}
	defer folder.Close()
	data, err := simulateDemo(cmd, folder, study)
	if err != nil {
		return err
	}
	r, err := start(cmd, folder, study, data)
	if err != nil {
		return err
	}
	return f.finish(cmd, r)
}

func simulateDemo(cmd *cobra.Command, folder *runfolder.Folder, study *run.Study) (*model.Data, error) {
	const specFile, dataFile = "spec.toml", "bids.csv"
	m := study.Model
	spec, err := settings.Parse(folder.Path(specFile), []byte(m.Demo.Spec))
	if err != nil {
		return nil, err
	}
	err = cmp.Or(folder.WriteBytes(specFile, []byte(m.Demo.Spec)), folder.Write(dataFile, func(w io.Writer) error {
		return run.WriteCSV(w, func(row model.Row) error {
			return m.Simulate(cmd.Context(), spec, m.Demo.Auctions, study.Common.Seed, row)
		})
	}))
	if err != nil {
		return nil, err
	}
	note(cmd, fmt.Sprintf("Simulated %s from %s.", folder.Path(dataFile), spec.Name))
	study.Header.Data = []string{folder.Path(dataFile)}
	return study.ReadData()
}
