package daemon

import (
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"dra/slf"
)

// logChange writes to the core itself, since the logger's sampling would drop some changes.
func (d *Daemon) logChange(r slf.Record) {
	core := d.log.Core()
	if !core.Enabled(zap.InfoLevel) {
		return
	}
	fields := []zap.Field{zap.Uint64("id", r.ID), zap.String("by", r.By), zap.String("action", r.Action)}
	if r.Source != "" {
		fields = append(fields, zap.String("source", r.Source))
	}
	if r.Undoes != 0 {
		fields = append(fields, zap.Uint64("undoes", r.Undoes))
	}
	if r.Identity != "" {
		fields = append(fields, zap.String("identity", r.Identity), zap.String("from", r.From), zap.String("to", r.To))
	} else {
		fields = append(fields, zap.Int64("added", r.Added), zap.Int64("moved", r.Moved), zap.Int64("removed", r.Removed))
	}
	_ = core.Write(zapcore.Entry{Level: zap.InfoLevel, Time: time.Now(), Message: "subscribers changed"}, fields) // the history has it too
}
