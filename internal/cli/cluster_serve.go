package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lowbid-project/lowbid/internal/base/usage"
	"github.com/lowbid-project/lowbid/internal/cluster/security"
	"github.com/lowbid-project/lowbid/internal/node"
)

func clusterCommands() []*cobra.Command {
	return []*cobra.Command{
		newCoordinatorCommand(), newWorkerCommand(), newCredentialsCommand(),
		newStatusCommand(), newCancelCommand(), newRemoveCommand(),
	}
}

func newCoordinatorCommand() *cobra.Command {
	return serving(new(node.CoordinatorOptions), &cobra.Command{
		Use:   "coordinator --data-dir {FOLDER | s3://BUCKET/PREFIX}",
		Short: "Run jobs for clients, sharding their work over workers",
		Example: `  lowbid coordinator --data-dir cluster
  lowbid coordinator --data-dir cluster --listen :7466 --tls credentials/coordinator
  lowbid coordinator --data-dir s3://research/cluster --etcd 127.0.0.1:2379 --web 127.0.0.1:8466`,
		Long: `Run jobs for clients, sharding their work over workers.

Coordinators that share --etcd and --data-dir elect a leader; the others stand by.
Ctrl-C or SIGTERM stops the jobs at a checkpoint, and they go on under the next leader.`,
	})
}

func newWorkerCommand() *cobra.Command {
	return serving(new(node.WorkerOptions), &cobra.Command{
		Use:   "worker",
		Short: "Compute tasks for a coordinator",
		Example: `  lowbid worker
  lowbid worker --coordinator head:7466,standby:7466 --tls credentials/worker`,
		Long: `Compute tasks for a coordinator, by default the one at ` + node.DefaultAddress + `.

A worker needs no disk, waits for a coordinator as long as it takes, and may be
started or killed at any time.`,
	})
}

type service interface {
	Bind(*pflag.FlagSet)
	Serve(context.Context, *slog.Logger) error
}

// serving makes a command run a service, with its log on stderr.
func serving(s service, cmd *cobra.Command) *cobra.Command {
	s.Bind(cmd.Flags())
	format := cmd.Flags().String("log-format", "text", "log `FORMAT`: text or json")
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		switch *format {
		case "text":
			return s.Serve(cmd.Context(), slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil)))
		case "json":
			return s.Serve(cmd.Context(), slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), nil)))
		default:
			return usage.Errorf("--log-format must be text or json, not %q", *format)
		}
	}
	return cmd
}

func newCredentialsCommand() *cobra.Command {
	const maxDays = 36500
	cmd := &cobra.Command{
		Use:   "credentials FOLDER",
		Short: "Make the certificates and keys of a new cluster",
		Args:  needs("FOLDER"),
	}
	hosts := cmd.Flags().StringSlice("host", nil, "`NAMES` or addresses of the etcd members, and of a coordinator whose page a browser opens")
	days := cmd.Flags().Int("days", 730, "the credentials expire after `N` days")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *days < 1 || *days > maxDays {
			return usage.Errorf("--days must be from 1 to %d", maxDays)
		}
		if err := security.Create(args[0], *hosts, time.Duration(*days)*24*time.Hour); errors.Is(err, security.ErrExists) {
			return usage.Mark(err)
		} else if err != nil {
			return err
		}
		rows := [][]string{{"FOLDER", "GIVE IT TO"}}
		for _, use := range []struct {
			role security.Role
			text string
		}{
			{security.Coordinator, "coordinators, as --tls"},
			{security.Worker, "workers, as --tls"},
			{security.Client, "those who submit and manage jobs, as --tls"},
			{security.Etcd, "etcd's members, as their server and peer certificate"},
			{security.EtcdClient, "coordinators, as --etcd-tls"},
		} {
			rows = append(rows, []string{filepath.Join(args[0], string(use.role)), use.text})
		}
		_, err := fmt.Fprint(cmd.OutOrStdout(), columns(rows))
		return err
	}
	return cmd
}
