// Command lowbid estimates bidders' costs from procurement bids.
package main

import (
	"os"

	"github.com/lowbid-project/lowbid/internal/cli"
)

func main() { os.Exit(cli.Main()) }
