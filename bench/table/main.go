// Command table prints the rows that the comparisons recorded, which it reads from standard input.
package main

import (
	"fmt"
	"os"

	"github.com/lowbid-project/lowbid/internal/testkit/versus"
)

func main() {
	table, err := versus.Table(os.Stdin)
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	fmt.Print("\n", table)
}
