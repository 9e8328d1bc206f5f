package task_test

import (
	"bytes"
	"context"
	"fmt"

	"github.com/lowbid-project/lowbid/internal/testkit/tasktest"
	"github.com/lowbid-project/lowbid/pkg/task"
)

func init() {
	task.RegisterKind("count", func(input []byte) (task.Func, error) {
		return func(_ context.Context, word []byte) ([]byte, error) {
			return fmt.Appendf(nil, "%s: %d\n", word, bytes.Count(input, word)), nil
		}, nil
	})
	task.RegisterJob("count", countWords)
}

// countWords counts each word of the settings in the input.
func countWords(ctx context.Context, host task.Host) error {
	saved, err := host.Restore(ctx)
	if err != nil {
		return err
	}
	// A job may be started again at any moment, so it skips what it has committed.
	done := bytes.Count(saved.Streams["counts"], []byte("\n"))
	var tasks []task.Task
	for _, word := range bytes.Fields(host.Settings())[done:] {
		tasks = append(tasks, task.Task{Kind: "count", Args: word})
	}
	results, err := host.Run(ctx, tasks)
	if err != nil {
		return err
	}
	var counts []byte
	for _, result := range results {
		counts = append(counts, result.Data...)
	}
	return host.Commit(ctx, task.Snapshot{Streams: map[string][]byte{"counts": counts}})
}

// A job that is given more to do goes on from what it has committed. The host here
// stands in for a coordinator; that package's example runs a job on a real one.
func Example() {
	var host tasktest.Host
	for _, words := range []string{"bid", "bid low"} {
		if err := host.RunJob(context.Background(), "count", []byte(words), []byte("a low bid, a high bid")); err != nil {
			fmt.Println(err)
		}
		fmt.Println(host.Tasks["count"], "task")
	}
	fmt.Printf("%s", host.Snapshot.Streams["counts"])
	// Output:
	// 1 task
	// 1 task
	// bid: 2
	// low: 1
}
