package node

import (
	"fmt"
	"strconv"
	"time"
)

// Row is a job or a step in words, as the status command and the web page show it.
type Row struct {
	Status
	IsStep bool
	// State is the phase, or why the job stands still. Any of the others may be "-".
	State, Reached, Rate, Time, Note string
}

// Rows lists the jobs, each followed by its steps.
func Rows(jobs []Status) (rows []Row) {
	for _, job := range jobs {
		rows = append(rows, rowOf(job, false))
		for _, step := range job.Steps {
			rows = append(rows, rowOf(step, true))
		}
	}
	return rows
}

func rowOf(job Status, isStep bool) Row {
	row := Row{Status: job, IsStep: isStep, State: string(job.Phase), Reached: "-", Rate: "-", Time: "-"}
	if job.Waiting != "" {
		row.State = job.Waiting
	} else if job.Phase == Running {
		row.Rate = RateText(job.TasksPerSecond)
	}
	switch progress := job.Progress; {
	case job.Phase == Done: // its last report of progress is short of the end
	case progress.Total > 0:
		row.Reached = fmt.Sprintf("%s %d/%d", progress.Stage, progress.Done, progress.Total)
	case progress.Stage != "":
		row.Reached = progress.Stage
	}
	if job.Left > 0 {
		row.Time = Roughly(job.Left)
		if len(job.Steps) > 0 {
			row.Time += "+" // steps that have not begun come on top
		}
	}
	row.Note = job.Progress.Note
	return row
}

// RateText rounds a number of tasks per second.
func RateText(rate float64) string {
	if rate < 100 {
		return strconv.FormatFloat(rate, 'f', 1, 64)
	}
	return strconv.FormatFloat(rate, 'f', 0, 64)
}

// Roughly rounds a time that is only an estimate.
func Roughly(d time.Duration) string {
	switch {
	case d < 90*time.Second:
		return fmt.Sprintf("%.0f s", max(1, d.Seconds()))
	case d < 90*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}
