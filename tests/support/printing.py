"""Files made by real programs: Chromium's and LibreOffice's PDFs of one text in many scripts."""

import os
import shutil
import subprocess
from html import escape

from tests.support.services import require

# Model-written. Each has the script's hard cases: ligatures, marks, and numbers or Latin within a line.
TEXTS = {
    "latin": "Die Straßenbrücke über die Oder wird 2031 geöffnet. The efficient officer filed a waffle.",
    "vietnamese": "Báo cáo về chất lượng nước uống của thành phố được công bố hằng năm.",
    "cyrillic": "Городской совет объявил, что новый мост через реку откроют в 2031 году.",
    "greek": "Το δημοτικό συμβούλιο ανακοίνωσε ότι η νέα γέφυρα θα ανοίξει το 2031.",
    "arabic": "أعلن مجلس البلدية أن الجسر الجديد لا يفتح للسيارات قبل عام 2031 لأسباب تتعلق بالسلامة.",
    "pointed arabic": "كَتَبَ الطَّالِبُ رِسَالَةً طَوِيلَةً إِلَى مُعَلِّمِهِ فِي الْمَدْرَسَةِ",
    "persian": "شورای شهر اعلام کرد که پل تازه در سال ۱۴۱۰ با کمک World Bank باز می‌شود.",
    "hebrew": "מועצת העיר הודיעה כי הגשר החדש (ליד New Harbour) ייפתח בשנת 2031 לכל התושבים.",
    "pointed hebrew": "הַיֶּלֶד קָרָא סֵפֶר חָדָשׁ בַּסִּפְרִיָּה שֶׁל הָעִיר בְּיוֹם רִאשׁוֹן",
    "devanagari": "नगर परिषद ने घोषणा की कि नदी पर नया पुल अगले वर्ष विद्यार्थियों के लिए खुलेगा।",
    "bengali": "নগর পরিষদ জানিয়েছে যে নদীর উপর নতুন সেতু আগামী বছর খুলে দেওয়া হবে।",
    "tamil": "ஆற்றின் மேல் புதிய பாலம் அடுத்த ஆண்டு பொதுமக்களுக்கு திறக்கப்படும் என்று கூறினார்.",
    "thai": "สภาเมืองประกาศว่าสะพานข้ามแม่น้ำแห่งใหม่จะเปิดให้ใช้ในปีหน้า",
    "chinese": "市议会宣布，跨河的新桥将于2031年向公众开放。",
    "japanese": "市議会は、川に架かる新しい橋がプロジェクトの最後に開通すると発表した。",
    "korean": "시의회는 강을 건너는 새 다리가 2031년에 개통된다고 발표했다.",
}
_OFFLINE = (
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def as_page(texts):
    """HTML that prints each text on a page of its own: the first half upright, the second slanted."""
    pages = []
    for text in texts:
        direction = "rtl" if "\u0590" <= text[0] <= "\u08ff" else "ltr"
        start = f'<p dir="{direction}" style="page-break-before: always; font-size: 10pt">'
        half = text.find(" ", len(text) // 2) + 1
        pages.append(f"{start}{escape(text[:half])}<i>{escape(text[half:])}</i></p>")
    return '<!doctype html><meta charset="utf-8"><title></title>' + "".join(pages)


def print_with_chromium(page, folder):
    """The PDF of the HTML file `page`."""
    printed = folder / f"{page.stem}.chromium.pdf"
    command = [require(shutil.which("chromium"), "Chromium"), "--headless", "--disable-gpu", *_OFFLINE]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # it does not start as root otherwise
    command += [
        f"--user-data-dir={folder / 'chromium'}",
        "--no-pdf-header-footer",
        f"--print-to-pdf={printed}",
    ]
    subprocess.run([*command, page.as_uri()], check=True, capture_output=True)
    return printed


def convert_with_libreoffice(sources, suffix, folder):
    """Each of `sources`, saved in `folder` in the format of `suffix`."""
    program = require(shutil.which("soffice"), "LibreOffice")
    profile = f"-env:UserInstallation={(folder / 'libreoffice').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", suffix, "--outdir", folder, *sources]
    subprocess.run(command, check=True, capture_output=True)
    return [folder / f"{source.stem}.{suffix.partition(':')[0]}" for source in sources]
