package main

import (
	"io"
	"time"

	"dra/internal/printable"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// newLogger logs readably to a terminal, and as JSON to anything else. Text from peers belongs in
// fields, which both encoders escape, and never in the message.
func newLogger(w io.Writer, level zapcore.Level) *zap.Logger {
	format := zap.NewProductionEncoderConfig()
	format.EncodeDuration = zapcore.StringDurationEncoder
	format.EncodeTime = zapcore.RFC3339NanoTimeEncoder
	encoder := zapcore.NewJSONEncoder(format)
	if isTerminal(w) {
		format.EncodeTime = zapcore.TimeEncoderOfLayout("15:04:05.000")
		format.EncodeLevel = zapcore.CapitalColorLevelEncoder
		format.ConsoleSeparator = "  "
		encoder = zapcore.NewConsoleEncoder(format)
	}
	core := zapcore.NewCore(encoder, zapcore.Lock(zapcore.AddSync(printable.JSON(w))), level)
	// Sampling bounds what a peer can make us write by failing over and over.
	return zap.New(zapcore.NewSamplerWithOptions(core, time.Second, 100, 1000))
}
