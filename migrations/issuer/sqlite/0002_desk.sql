-- The Postgres migration explains each change.

-- +goose Up

ALTER TABLE member_keys ADD COLUMN root_name TEXT NOT NULL DEFAULT '';

ALTER TABLE history ADD COLUMN entry_no   INTEGER NOT NULL DEFAULT 0;
ALTER TABLE history ADD COLUMN applied_by TEXT    NOT NULL DEFAULT '';
CREATE INDEX history_in_order ON history (entry_no, acted_at, vehicle, version);

-- With one writer at a time, entries commit in the order of their numbers.
-- +goose StatementBegin
CREATE TRIGGER number_history AFTER INSERT ON history BEGIN
    UPDATE history SET entry_no = (SELECT max(entry_no) FROM history) + 1
    WHERE vehicle = NEW.vehicle AND version = NEW.version;
END;
-- +goose StatementEnd

CREATE INDEX revocations_by_time ON history (acted_at, vehicle) WHERE action IN ('revoke', 'withdraw', 'bar');
CREATE INDEX vehicles_by_approval ON vehicles (approved_at, id);
CREATE INDEX vehicles_by_ending ON vehicles ((
    substr(id, -1, 1) || substr(id, -2, 1) || substr(id, -3, 1) || substr(id, -4, 1) ||
    substr(id, -5, 1) || substr(id, -6, 1) || substr(id, -7, 1) || substr(id, -8, 1)), id);
CREATE INDEX vehicles_by_manufacturer ON vehicles (lower(manufacturer), id) WHERE manufacturer <> '';
CREATE INDEX member_keys_by_manufacturer ON member_keys (lower(manufacturer), vehicle) WHERE manufacturer <> '';
