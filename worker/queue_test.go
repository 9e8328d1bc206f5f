package worker

import "testing"

func TestOnlyIdleSlotsAreLent(t *testing.T) {
	q := newQueue()
	q.idle = 3
	first, release := q.lend(2)
	second, _ := q.lend(2)
	release()
	third, _ := q.lend(5)
	q.idle, q.waiting = 10, []*parcel{{}}
	if whileTasksWait, _ := q.lend(1); first != 2 || second != 1 || third != 2 || whileTasksWait != 0 {
		t.Errorf("the loans were %d, %d, %d and %d", first, second, third, whileTasksWait)
	}
}
