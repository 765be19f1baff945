dist_man_MANS = man/copse.1 man/copse.yaml.5
