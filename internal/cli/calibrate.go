package cli

import (
	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/model"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/calibrate"
)

func newCalibrateCommand(models []*model.Model) *cobra.Command {
	var flags fitFlags
	cmd := &cobra.Command{
		Use:   "calibrate SPEC.toml --out RUN",
		Short: "Simulate and fit many data sets, to see whether the intervals hold",
		Long: `Simulate many data sets from a spec, fit each, and compare with the truth: the bias,
and how often the 95% intervals cover. With --from-prior each data set has its own
parameters, drawn from the prior, which is simulation-based calibration.

The flags of "lowbid fit MODEL" set up the fits. Each fit is one task on one core.`,
		Example: `  lowbid calibrate spec.toml --auctions 400 --datasets 200 --out runs/coverage
  lowbid calibrate spec.toml --from-prior --outliers 0 --terms 3 --out runs/sbc`,
		Args: needs("SPEC.toml"), ValidArgsFunction: completeTOML,
		RunE: func(cmd *cobra.Command, args []string) error {
			_, m, err := run.ReadSpec(args[0], models)
			if err != nil {
				return err
			}
			calibrations := calibrate.Models([]*model.Model{m})
			if len(calibrations) == 0 {
				return usage.Errorf("the model %s cannot be calibrated", m.Name)
			}
			study := run.NewStudy(calibrations[0])
			if err := settings.Apply(cmd.Flags(), "the model "+m.Name, study.Targets()...); err != nil {
				return err
			}
			study.Header.Data = args
			return flags.fit(cmd, study)
		},
	}
	design := calibrate.DefaultDesign()
	settings.Offer(cmd.Flags(), &design)
	flags.bind(cmd)
	for _, m := range models {
		offerHidden(cmd, run.NewStudy(m).Targets()...)
	}
	return cmd
}
