package cli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/node"
)

// managing makes a command act on a cluster, by default the one on this machine.
func managing(cmd *cobra.Command, act func(cmd *cobra.Command, client node.Client, args []string) error) *cobra.Command {
	var connection node.Connection
	connection.Bind(cmd.Flags())
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		client, err := connection.Dial(cmd.Context())
		if err != nil {
			return err
		}
		defer client.Close()
		switch err = act(cmd, client, args); {
		case errors.Is(err, node.ErrNotFound):
			return usage.Errorf("%w; the status command lists the jobs", err)
		case errors.Is(err, node.ErrRunning):
			return usage.Mark(err)
		}
		return err
	}
	return cmd
}

func newCancelCommand() *cobra.Command {
	return managing(&cobra.Command{
		Use:   "cancel JOB...",
		Short: "Stop jobs at a checkpoint, from which they can be resumed",
		Args:  needs("JOB..."),
	}, func(cmd *cobra.Command, client node.Client, ids []string) error {
		for _, id := range ids {
			status, err := client.Stop(cmd.Context(), id)
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: %s\n", id, status.Phase)
		}
		return nil
	})
}

func newRemoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove JOB... | --older-than AGE",
		Short: "Delete jobs that no longer run from a cluster, with their results",
	}
	age := cmd.Flags().Duration("older-than", 0, "remove every job that is done and was submitted more than `AGE` ago, such as 720h")
	cmd.Args = func(cmd *cobra.Command, ids []string) error {
		if cmd.Flags().Changed("older-than") == (len(ids) > 0) || *age < 0 {
			return usage.Errorf("name the jobs to remove, or give --older-than an age, but not both")
		}
		return nil
	}
	return managing(cmd, func(cmd *cobra.Command, client node.Client, ids []string) (err error) {
		if len(ids) == 0 {
			if ids, err = doneBefore(cmd.Context(), client, time.Now().Add(-*age)); err != nil {
				return err
			}
		}
		if len(ids) == 0 {
			note(cmd, "No job that is done is that old.")
		}
		for _, id := range ids {
			if err := client.Remove(cmd.Context(), id); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s: removed\n", id)
		}
		return nil
	})
}

// doneBefore leaves out stopped and failed jobs, which someone may mean to resume.
func doneBefore(ctx context.Context, client node.Client, limit time.Time) ([]string, error) {
	overview, err := client.Overview(ctx)
	var ids []string
	for _, job := range overview.Jobs {
		if job.Phase == node.Done && job.Submitted.Before(limit) {
			ids = append(ids, job.ID)
		}
	}
	return ids, err
}
