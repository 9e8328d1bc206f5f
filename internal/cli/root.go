// Package cli is the command line: it turns arguments into calls on the models
// and the cluster, and errors into exit codes.
package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// Main runs lowbid on the process's arguments and returns its exit code.
func Main() int { return runProcess(newRoot()) }

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "lowbid",
		Short: "Learn bidders' costs from procurement bids, and what other rules would save",
	}
	root.AddCommand(modelCommands()...)
	root.AddCommand(sharedCommands()...)
	return root
}

// modelCommands are the commands that know about auctions.
func modelCommands() []*cobra.Command {
	return []*cobra.Command{newInspectCommand()}
}

// sharedCommands are the commands that a program built on the library has too.
func sharedCommands() []*cobra.Command {
	return []*cobra.Command{}
}

// runProcess ends the command's context at the first Ctrl-C or SIGTERM. The
// second one kills the process.
func runProcess(root *cobra.Command) int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	return execute(ctx, root, os.Args[1:], os.Stdout, os.Stderr)
}
