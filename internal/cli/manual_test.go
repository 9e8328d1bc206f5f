package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/settings"
	"github.com/lowbid-project/lowbid/internal/run"
	"github.com/lowbid-project/lowbid/internal/run/calibrate"
	"github.com/lowbid-project/lowbid/internal/testkit/manual"
)

// parseOnly takes a command line as far as it can go without files.
func parseOnly(t *testing.T, args []string) error {
	root := newRoot()
	walk(root, func(cmd *cobra.Command) {
		if cmd.RunE != nil {
			cmd.RunE = applyToSomeModel
		}
	})
	var complaint strings.Builder
	if execute(t.Context(), root, args, io.Discard, &complaint) != exitDone {
		return errors.New(complaint.String())
	}
	return nil
}

// applyToSomeModel reads the flags whose meaning depends on a file's model.
func applyToSomeModel(cmd *cobra.Command, args []string) error {
	if cmd.Name() == "fit" && (len(args) == 0 || !isStudyFile(args[0])) {
		return unknownModel(args, models())
	}
	var candidates [][]any
	for _, m := range slices.Concat(models(), calibrate.Models(models())) {
		switch cmd.Name() {
		case "fit", "demo", "calibrate":
			candidates = append(candidates, run.NewStudy(m).Targets())
		case "solve":
			if m.NewSolver != nil {
				candidates = append(candidates, []any{m.NewSolver()})
			}
		case "counterfactual":
			for _, policy := range m.Policies {
				if policy.Name == args[1] {
					candidates = append(candidates, []any{policy.New(), &run.ScenarioSettings{}})
				}
			}
		default:
			return nil
		}
	}
	var first error
	for _, targets := range candidates {
		err := settings.Apply(cmd.Flags(), "it", targets...)
		if err == nil {
			return nil
		}
		first = cmp.Or(first, err)
	}
	return cmp.Or(first, fmt.Errorf("no model has %q", args))
}

func TestParseOnlyRefuses(t *testing.T) {
	for _, line := range []string{
		"fitt", "fit frist-price a.csv", "fit first-price a.csv --risk some", "fit a.toml --chains many", "inspect", "status --jsn",
		"counterfactual run auction", "counterfactual run lump-sum --fallback 1", "calibrate a.toml --datasets x",
	} {
		if parseOnly(t, strings.Fields(line)) == nil {
			t.Errorf("%q was accepted", line)
		}
	}
}

func TestCommandsOfTheManualAndTheHelpParse(t *testing.T) {
	pages, err := manual.Read("../..")
	if err != nil {
		t.Fatal(err)
	}
	check := func(source string, commands [][]string) {
		for _, words := range commands {
			// Slurm's script passes its arguments on.
			program := slices.IndexFunc(words, func(word string) bool { return path.Base(word) == "lowbid" || word == "deploy/slurm.sh" })
			if program >= 0 && (words[0] != "go" || words[1] == "run") {
				if err := parseOnly(t, words[program+1:]); err != nil {
					t.Errorf("%s: %s\n%v", source, strings.Join(words, " "), err)
				}
			}
		}
	}
	flags := map[string]bool{"help": true, "version": true}
	walk(newRoot(), func(cmd *cobra.Command) {
		check(cmd.CommandPath()+" --help", manual.Commands(cmd.Example))
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { flags[flag.Name] = true })
	})
	named := regexp.MustCompile(`(?:^| )--([a-z][a-z0-9-]*)`)
	for _, page := range pages {
		check(page.Path, page.Commands())
		for _, span := range page.Spans() {
			if strings.HasPrefix(span, "etcd ") {
				continue
			}
			for _, m := range named.FindAllStringSubmatch(span, -1) {
				if !flags[m[1]] {
					t.Errorf("%s: no command has --%s", page.Path, m[1])
				}
			}
		}
	}
}
