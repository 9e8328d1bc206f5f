package wire

import "strings"

// Text makes a message fit to send: protobuf refuses invalid UTF-8.
func Text(message string) string {
	if len(message) > MaxText {
		message = message[:MaxText-len("...")] + "..."
	}
	return strings.ToValidUTF8(message, "?")
}
