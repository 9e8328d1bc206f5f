package cli

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/lowbid-project/lowbid/internal/node"
	"github.com/lowbid-project/lowbid/internal/report"
)

func newStatusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status [JOB...]",
		Short: "Show a cluster's jobs and workers",
	}
	var asJSON bool
	bindJSON(cmd, &asJSON)
	return managing(cmd, func(cmd *cobra.Command, client node.Client, ids []string) error {
		overview, err := client.Overview(cmd.Context())
		if err != nil {
			return err
		}
		if len(ids) > 0 {
			overview.Jobs = slices.DeleteFunc(overview.Jobs, func(job node.Status) bool { return !slices.Contains(ids, job.ID) })
		}
		for _, id := range ids {
			if !slices.ContainsFunc(overview.Jobs, func(job node.Status) bool { return job.ID == id }) {
				return fmt.Errorf("%w: %s", node.ErrNotFound, id)
			}
		}
		if asJSON {
			return printJSON(cmd, overviewJSON(overview))
		}
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "Coordinator %s, version %s, arithmetic %s\n\n%s\n%s",
			overview.Coordinator, overview.Version, overview.Arithmetic, jobsText(overview.Jobs), workersText(overview.Workers))
		return err
	})
}

func jobsText(jobs []node.Status) string {
	if len(jobs) == 0 {
		return "No jobs.\n"
	}
	rows := [][]string{{"JOB", "STATE", "PROGRESS", "TASKS/S", "SUBMITTED", "LABEL"}}
	var failures strings.Builder
	for _, job := range jobs {
		state, progress, rate := string(job.Phase), "-", "-"
		if job.Waiting != "" {
			state = job.Waiting
		} else if job.Phase == node.Running {
			rate = rateText(job.TasksPerSecond)
		}
		switch {
		case job.Phase == node.Done: // its last report of progress is short of the end
		case job.Progress.Total > 0:
			progress = fmt.Sprintf("%s %d/%d", job.Progress.Stage, job.Progress.Done, job.Progress.Total)
		case job.Progress.Stage != "":
			progress = job.Progress.Stage
		}
		rows = append(rows, []string{job.ID, state, report.TerminalText(progress), rate, clockText(job.Submitted), job.Label})
		if cause, _, _ := strings.Cut(job.Error, "\n"); cause != "" {
			fmt.Fprintf(&failures, "\n%s failed: %s\n", job.ID, report.TerminalText(cause))
		}
	}
	return columns(rows) + failures.String()
}

func workersText(workers []node.WorkerStatus) string {
	if len(workers) == 0 {
		return "No workers.\n"
	}
	rows := [][]string{{"WORKER", "SLOTS", "BUSY", "TASKS/S", "JOINED"}}
	for _, w := range workers {
		rows = append(rows, []string{w.Name, strconv.Itoa(w.Slots), strconv.Itoa(w.Busy), rateText(w.TasksPerSecond), clockText(w.Joined)})
	}
	return columns(rows)
}

func rateText(rate float64) string {
	if rate < 100 {
		return strconv.FormatFloat(rate, 'f', 1, 64)
	}
	return strconv.FormatFloat(rate, 'f', 0, 64)
}

func clockText(moment time.Time) string { return moment.Local().Format("2006-01-02 15:04") }

func columns(rows [][]string) string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	_ = table.Flush() // a strings.Builder cannot fail
	return text.String()
}

// overviewJSON names the fields that scripts may rely on.
func overviewJSON(overview node.Overview) map[string]any {
	jobs, workers := []any{}, []any{}
	for _, job := range overview.Jobs {
		jobs = append(jobs, map[string]any{
			"id": job.ID, "kind": job.Kind, "label": job.Label, "state": job.Phase, "waiting": job.Waiting, "error": job.Error,
			"stage": job.Progress.Stage, "done": job.Progress.Done, "total": job.Progress.Total,
			"checkpoints": job.Checkpoints, "tasks_per_second": job.TasksPerSecond, "submitted": job.Submitted,
		})
	}
	for _, w := range overview.Workers {
		workers = append(workers, map[string]any{
			"name": w.Name, "slots": w.Slots, "busy": w.Busy, "tasks_per_second": w.TasksPerSecond, "joined": w.Joined,
		})
	}
	return map[string]any{
		"coordinator": overview.Coordinator, "version": overview.Version, "arithmetic": overview.Arithmetic,
		"jobs": jobs, "workers": workers,
	}
}
