package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/report"
	"github.com/lowbid-project/lowbid/internal/run"
)

const (
	exitDone         = 0
	exitFailed       = 1
	exitUsage        = 2
	exitNotConverged = 3
	exitUnfinished   = 4
)

var errNotConverged = errors.New("the chains did not converge, and would not within the cap on draws")

var lineBreaks = regexp.MustCompile(`\s*\n\s*`)

// execute runs one command line. An error is printed as one line.
func execute(ctx context.Context, root *cobra.Command, args []string, stdout, stderr io.Writer) int {
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.SilenceErrors, root.SilenceUsage = true, true
	root.SetFlagErrorFunc(explainFlagError)
	// An error before a command starts comes from cobra's checks of the arguments.
	started := false
	walk(root, func(cmd *cobra.Command) {
		if command := cmd.RunE; command != nil {
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				return command(cmd, args)
			}
		}
	})

	err := root.ExecuteContext(ctx)
	if err == nil {
		return exitDone
	}
	fmt.Fprintf(stderr, "%s: %s\n", root.Name(), report.TerminalText(lineBreaks.ReplaceAllString(strings.TrimSpace(err.Error()), " ")))
	switch {
	case !started || usage.Is(err):
		return exitUsage
	case errors.Is(err, errNotConverged):
		return exitNotConverged
	case errors.Is(err, run.ErrUnfinished):
		return exitUnfinished
	}
	return exitFailed
}

func explainFlagError(cmd *cobra.Command, err error) error {
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok {
		var names []string
		cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
		if near := usage.Nearest(unknown.GetSpecifiedName(), names); near != "" {
			return usage.Errorf("%w; did you mean --%s?", err, near)
		}
	}
	return usage.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
}

// printJSON writes a command's --json result.
func printJSON(cmd *cobra.Command, result any) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(result)
}
