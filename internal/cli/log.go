package cli

import (
	"os"

	"github.com/spf13/cobra"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// LogFlags adds --log-level and --log-format, and returns a function that
// builds the logger once they are parsed.
func LogFlags(cmd *cobra.Command) func() *zap.Logger {
	level := Choice(cmd, "log-level", "least level that is logged", "info", "debug", "warn", "error")
	format := Choice(cmd, "log-format", "format of the log on stderr", "text", "json")
	return func() *zap.Logger {
		least, _ := zapcore.ParseLevel(*level) // the choices are all levels
		return NewLogger(least, *format == "json")
	}
}

// NewLogger logs to stderr.
func NewLogger(least zapcore.Level, asJSON bool) *zap.Logger {
	config := zap.NewProductionEncoderConfig()
	config.TimeKey = "time"
	config.EncodeTime = zapcore.ISO8601TimeEncoder
	config.EncodeDuration = zapcore.StringDurationEncoder
	encoder := zapcore.NewConsoleEncoder(config)
	if asJSON {
		encoder = zapcore.NewJSONEncoder(config)
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.Lock(os.Stderr), least))
}
