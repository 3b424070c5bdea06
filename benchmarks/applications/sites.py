"""Copies of Debian's DokuWiki and WordPress, filled with articles. Neither contacts another host."""

import random
import shutil
import subprocess
from pathlib import Path

_VOCABULARY = ["bridge", "canal", "depot", "estate", "furnace", "granary", "hospital", "inquest", "jetty"]
SHARED_WORD = "parish"


def article(number: int) -> str:
    """A text with a word of its own, and one that all articles have."""
    return f"In the {SHARED_WORD}, item{number}x: " + " ".join(
        random.Random(number).choices(_VOCABULARY, k=60)
    )


class DokuWiki:
    articles = 9

    def __init__(self, folder: Path) -> None:
        self.root, self._settings, data = folder / "site", folder / "conf", folder / "data"
        shutil.copytree("/usr/share/dokuwiki", self.root, ignore_dangling_symlinks=True)
        shutil.copytree("/etc/dokuwiki", self._settings)
        (self.root / "inc/preload.php").write_text(f"<?php define('DOKU_CONF', '{self._settings}/');")
        for packaged in Path("/var/lib/dokuwiki/data").glob("*/"):
            (data / packaged.name).mkdir(parents=True)
        (self._settings / "local.php").write_text(
            f"<?php $conf['savedir'] = '{data}'; $conf['updatecheck'] = 0; $conf['useacl'] = 1;"
        )
        (self._settings / "acl.auth.php").write_text("* @ALL 2\n")

    def install(self, url: str) -> None:
        links = "".join(f"  * [[topic{n % 3}:article{n}]]\n" for n in range(self.articles))
        self._save("start", f"====== Records ======\n{links}")
        for number in range(self.articles):
            self.write(number, article(number))

    def write(self, number: int, text: str) -> None:
        self._save(f"topic{number % 3}:article{number}", f"====== Article {number} ======\n{text}")

    def title_query(self, number: int) -> str:
        return f"title:article{number}"

    def close_to_visitors(self) -> None:
        """Only those who log in may read."""
        (self._settings / "acl.auth.php").write_text("* @ALL 0\n* @user 2\n")

    def _save(self, page: str, text: str) -> None:
        draft = self.root.parent / "draft.txt"
        draft.write_text(text)
        command = ["php", self.root / "bin/dwpage.php", "commit", "-m", "edited", draft, page]
        subprocess.run(command, check=True, capture_output=True)


class WordPress:
    articles = 25

    def __init__(self, folder: Path, database_port: int, permalinks: str) -> None:
        self.root, self._permalinks = folder / "site", permalinks
        shutil.copytree("/usr/share/wordpress", self.root, ignore_dangling_symlinks=True)
        database = f"site{random.getrandbits(32)}"
        client = ["mariadb", "--no-defaults", "-h", "127.0.0.1", "-P", str(database_port)]
        subprocess.run([*client, "-e", f"CREATE DATABASE {database}"], check=True)
        (self.root / "wp-config.php").write_text(
            f"""<?php
            define('DB_NAME', '{database}'); define('DB_HOST', '127.0.0.1:{database_port}');
            define('DB_USER', 'root'); define('DB_PASSWORD', ''); $table_prefix = 'wp_';
            define('WP_HTTP_BLOCK_EXTERNAL', true); define('DISABLE_WP_CRON', true);
            define('AUTOMATIC_UPDATER_DISABLED', true);
            function wp_new_blog_notification() {{}}
            if (!defined('ABSPATH')) define('ABSPATH', __DIR__ . '/');
            require_once ABSPATH . 'wp-settings.php';"""
        )
        (self.root / "wp-content/mu-plugins").mkdir()

    def install(self, url: str) -> None:
        self._php(
            "require ABSPATH . 'wp-admin/includes/upgrade.php';"
            "wp_install('Records', 'clerk', 'clerk@example.org', true);",
            first=f"define('WP_INSTALLING', true); define('WP_SITEURL', '{url}');",
        )
        posts = "".join(
            f"wp_insert_post(['import_id' => {100 + n}, 'post_title' => 'Article {n}', 'post_author' => 1,"
            f"'post_status' => 'publish', 'post_date' => '2020-{1 + n % 12:02}-{1 + n:02} 09:00:00',"
            f"'post_content' => '{article(n)}']);"
            for n in range(self.articles)
        )
        self._php(f"$wp_rewrite->set_permalink_structure('{self._permalinks}'); {posts}")
        self._php("flush_rewrite_rules();")

    def write(self, number: int, text: str) -> None:
        self._php(f"wp_update_post(['ID' => {100 + number}, 'post_content' => '{text}']);")

    def illustrate(self, files: list[Path]) -> None:
        """Uploads the pictures. Each article gets one at its head, and a picture, a gallery or a cover."""
        listed = ", ".join(f"'{file}'" for file in files)
        self._php(
            f"$files = [{listed}]; $articles = {self.articles};"
            """foreach (['file', 'media', 'image'] as $part) require ABSPATH . "wp-admin/includes/$part.php";
            update_option('show_avatars', 0); kses_remove_filters();
            $upload = fn($file) => media_handle_sideload(['name' => basename($file), 'tmp_name' => $file]);
            $ids = array_map($upload, $files);
            $block = fn($name, $html) => "<!-- wp:$name -->$html<!-- /wp:$name -->";
            $img = fn($n, $class = '') => sprintf('<img src="%s" alt="" class="%s wp-image-%d"/>',
                wp_get_attachment_image_url($id = $ids[$n % count($ids)], 'large'), $class, $id);
            $figure = fn($n) => $block('image', '<figure class="wp-block-image">' . $img($n) . '</figure>');
            for ($n = 0; $n < $articles; $n++) {
                $added = [
                    $figure($n + 1),
                    $block('gallery', '<figure class="wp-block-gallery has-nested-images columns-default '
                        . 'is-cropped">' . implode(array_map($figure, range($n, $n + 4))) . '</figure>'),
                    $block('cover', '<div class="wp-block-cover">'
                        . $img($n + 2, 'wp-block-cover__image-background')
                        . '<div class="wp-block-cover__inner-container"><p>Over the picture</p></div></div>'),
                ][$n % 3];
                $post = get_post(100 + $n);
                wp_update_post(['ID' => $post->ID, 'post_content' => $post->post_content . $added]);
                set_post_thumbnail($post, $ids[$n % count($ids)]);
            }"""
        )

    def title_query(self, number: int) -> str:
        return f'title:"article {number}"'

    def close_to_visitors(self) -> None:
        """With plain permalinks, a notice with status 200, as plugins serve it. Otherwise the login page."""
        notice = "wp_die('We are making some improvements. Back soon.', 'Maintenance', ['response' => 200]);"
        (self.root / "wp-content/mu-plugins/closed.php").write_text(
            "<?php add_action('template_redirect', function () {"
            f"{'auth_redirect();' if self._permalinks else notice} }}, 0);"
        )

    def _php(self, code: str, first: str = "") -> None:
        program = f"{first} require '{self.root}/wp-load.php'; {code}"
        subprocess.run(["php", "-r", program], check=True, capture_output=True)
