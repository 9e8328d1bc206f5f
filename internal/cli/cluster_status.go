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
		Short: "Show a cluster's jobs, their steps and the time left, and its workers",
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
	rows := [][]string{{"JOB", "STATE", "PROGRESS", "TASKS/S", "SUBMITTED", "LABEL", "LEFT"}}
	var failures strings.Builder
	for _, row := range node.Rows(jobs) {
		name, label, progress := row.ID, row.Label, row.Reached
		if row.IsStep {
			name, label = "  "+row.StepName(), "-"
		}
		if row.Note != "" && row.Phase == node.Running {
			progress += " (" + row.Note + ")"
		}
		rows = append(rows, []string{
			name, row.State, report.TerminalText(progress), row.Rate, clockText(row.Submitted), label, row.Time,
		})
		if cause, _, _ := strings.Cut(row.Error, "\n"); cause != "" && !row.IsStep {
			fmt.Fprintf(&failures, "\n%s failed: %s\n", row.ID, report.TerminalText(cause))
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
		rows = append(rows, []string{w.Name, strconv.Itoa(w.Slots), strconv.Itoa(w.Busy), node.RateText(w.TasksPerSecond), clockText(w.Joined)})
	}
	return columns(rows)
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
	jobs, workers := jobsJSON(overview.Jobs), []any{}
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

func jobsJSON(list []node.Status) []any {
	jobs := []any{}
	for _, job := range list {
		var left any
		if job.Left > 0 {
			left = job.Left.Seconds()
		}
		jobs = append(jobs, map[string]any{
			"id": job.ID, "kind": job.Kind, "label": job.Label, "state": job.Phase, "waiting": job.Waiting, "error": job.Error,
			"stage": job.Progress.Stage, "done": job.Progress.Done, "total": job.Progress.Total, "note": job.Progress.Note,
			"checkpoints": job.Checkpoints, "tasks_per_second": job.TasksPerSecond, "submitted": job.Submitted,
			"seconds_left": left, "steps": jobsJSON(job.Steps),
		})
	}
	return jobs
}
