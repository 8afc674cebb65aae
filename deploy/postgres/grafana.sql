-- Grafana's role, which can only read. Run it as the role that history writes with, whose new tables it then covers.
CREATE ROLE grafana LOGIN;
ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO grafana;
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO grafana;
