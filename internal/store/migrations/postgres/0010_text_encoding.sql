-- +goose Up

-- portal_text_encoding names the client encoding in which this database's texts are written.
-- That is UTF8, unless the first release has made the database under another default.
--
-- It is a function and no row, since it must go with a dump, but not with a backup: that
-- holds the texts as a portal reads them.
-- +goose StatementBegin
DO $$
BEGIN
    EXECUTE format('CREATE FUNCTION portal_text_encoding() RETURNS TEXT LANGUAGE sql AS %L',
                   format('SELECT %L::text', pg_client_encoding()));
END $$;
-- +goose StatementEnd
